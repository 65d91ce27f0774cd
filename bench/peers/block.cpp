// Frequency-domain block FxLMS with FFTW, normalised at each bin, with its plant, in single precision.
// It has no control of radiation, and its output is a block late, which a real rig could not afford.
// Sizes are set at compile time: -DSPEAKERS, -DMICROPHONES, -DREFERENCES, and -DTAPS for filters, paths and blocks.
//
// Usage: block PROBLEM SAMPLES STEP STRETCH NOISY. PROBLEM is that of broadband.cpp, STRETCH is a number of blocks, and
// NOISY is 1 for sensors with their noise, or 0 to spare it that work.
// Prints the residual in dB of each stretch, and then the processor's seconds.
#include <fftw3.h>

#include <algorithm>
#include <complex>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <fstream>
#include <random>
#include <string>
#include <vector>

// A transform holds the filter, the path and one block.
constexpr int L = SPEAKERS, M = MICROPHONES, R = REFERENCES, T = TAPS, N = 3 * T, F = N / 2 + 1;

// Each bin's power is a mean over this many blocks, and is taken as at least this share of the mean over the bins.
constexpr int POWER_BLOCKS = 10;
constexpr float POWER_FLOOR = 0.01f;

using Complex = std::complex<float>;
alignas(64) static float t[N], y[L][N];
alignas(64) static Complex s[F], G[M][L][F], P[M][R][F], W[L][R][F], S[R][F], X[R][F], Y[L][F], E[M][F], U[F];
static float gain[F], power[F];
static fftwf_plan forward, backward;

// From t, through s.
static void fft(Complex* to) {
    fftwf_execute(forward);
    std::memcpy(to, s, sizeof s);
}

// From s to t.
static void ifft() {
    fftwf_execute(backward);
    for (float& value : t) value /= N;
}

static void filter(const Complex (&paths)[R][F], const Complex (&inputs)[R][F]) {
    for (int f = 0; f < F; f++) {
        Complex sum = paths[0][f] * inputs[0][f];
        for (int r = 1; r < R; r++) sum += paths[r][f] * inputs[r][f];
        s[f] = sum;
    }
}

int main(int, char** args) {
    forward = fftwf_plan_dft_r2c_1d(N, t, reinterpret_cast<fftwf_complex*>(s), FFTW_MEASURE);
    backward = fftwf_plan_dft_c2r_1d(N, reinterpret_cast<fftwf_complex*>(s), t, FFTW_MEASURE);
    std::ifstream file(args[1], std::ios::binary);
    const long samples = std::stol(args[2]);
    const float step = std::stof(args[3]);
    const int stretch = std::stoi(args[4]);
    const bool noisy = std::stoi(args[5]);
    const auto read = [&](float* target, long count) {
        for (double value; count > 0 && file.read(reinterpret_cast<char*>(&value), sizeof value); count--) {
            *target++ = float(value);
        }
    };
    const auto readPath = [&](Complex* to) {
        std::memset(t, 0, sizeof t);
        read(t, T);
        fft(to);
    };
    for (auto& row : G) for (auto& path : row) {
        readPath(path);
        for (int f = 0; f < F; f++) gain[f] += std::norm(path[f]);
    }
    for (auto& row : P) for (auto& path : row) readPath(path);
    float hiss[R + M];
    read(hiss, R + M);
    std::mt19937_64 engine(1);
    std::normal_distribution<float> normal;

    // Two blocks of silence come first.
    const long length = samples + 2 * T;
    std::vector<float> x(R * length);
    for (int r = 0; r < R; r++) read(&x[r * length + 2 * T], samples);
    std::vector<float> heard = x;
    for (long i = 0; noisy && i < R * length; i++) heard[i] += hiss[i / length] * normal(engine);

    double noise = 0, left = 0;
    int blocks = 0;
    const std::clock_t start = std::clock();
    for (long n = 0; n + N <= length; n += T) {
        for (int r = 0; r < R; r++) {
            std::memcpy(t, &heard[r * length + n], sizeof t);
            fft(X[r]);
        }
        for (int r = 0; noisy && r < R; r++) {
            std::memcpy(t, &x[r * length + n], sizeof t);
            fft(S[r]);
        }
        for (int l = 0; l < L; l++) {
            filter(W[l], X);
            ifft();
            std::memmove(y[l], y[l] + T, 2 * T * sizeof(float));
            std::memcpy(y[l] + 2 * T, t + 2 * T, T * sizeof(float));
            std::memcpy(t, y[l], sizeof t);
            fft(Y[l]);
        }
        for (int m = 0; m < M; m++) {
            filter(P[m], noisy ? S : X);
            std::memcpy(U, s, sizeof s);
            ifft();
            for (int i = 2 * T; i < N; i++) noise += t[i] * t[i];
            std::memcpy(s, U, sizeof s);
            for (int l = 0; l < L; l++) for (int f = 0; f < F; f++) s[f] += G[m][l][f] * Y[l][f];
            ifft();
            std::memset(t, 0, 2 * T * sizeof(float));
            for (int i = 2 * T; i < N; i++) left += t[i] * t[i];
            for (int i = 2 * T; noisy && i < N; i++) t[i] += hiss[R + m] * normal(engine);
            fft(E[m]);
        }

        float mean = 0;
        for (int f = 0; f < F; f++) {
            float input = 0;
            for (int r = 0; r < R; r++) input += std::norm(X[r][f]);
            power[f] += (gain[f] * input - power[f]) / std::min(blocks + 1, POWER_BLOCKS);
            mean += power[f] / F;
        }
        for (int l = 0; l < L; l++) {
            std::fill(U, U + F, Complex());
            for (int m = 0; m < M; m++) for (int f = 0; f < F; f++) U[f] += std::conj(G[m][l][f]) * E[m][f];
            for (int f = 0; f < F; f++) U[f] *= step / (power[f] + POWER_FLOOR * mean);
            for (int r = 0; r < R; r++) {
                for (int f = 0; f < F; f++) s[f] = W[l][r][f] - U[f] * std::conj(X[r][f]);
                ifft();
                std::memset(t + T, 0, 2 * T * sizeof(float));
                fft(W[l][r]);
            }
        }
        if (++blocks % stretch == 0) {
            // A step that diverges must still print a number.
            std::printf("%.3f\n", left < 1e30 ? 10 * std::log10(left / noise) : 300.0);
            left = noise = 0;
        }
    }
    std::printf("%.6f\n", double(std::clock() - start) / CLOCKS_PER_SEC);
}
