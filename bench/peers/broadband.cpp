// Textbook multichannel filtered-reference NLMS in the time domain, with its plant, in single precision.
// It has no control of radiation, and its sensor noise is drawn before the clock starts.
// Sizes are set at compile time: -DSPEAKERS, -DMICROPHONES, -DREFERENCES, -DTAPS, -DPATH.
//
// Usage: broadband PROBLEM SAMPLES STEP. PROBLEM holds doubles: G[m][l][tap], P[m][r][tap], the sensor noise of each
// reference and microphone, and the sources' signals [r][sample].
// Prints the seconds taken and the last fifth's residual in dB.
#include <Eigen/Dense>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <random>
#include <string>
#include <vector>

#include "noise.h"

constexpr int L = SPEAKERS, M = MICROPHONES, R = REFERENCES, I = TAPS, J = PATH;
template <int N> using Vec = Eigen::Matrix<float, N, 1>;

// The latest N samples, newest first. Each is stored twice, so that they are always contiguous.
template <int N> struct Delay {
    float samples[2 * N] = {};
    int at = 0;
    void push(float value) {
        at = (at == 0 ? N : at) - 1;
        samples[at] = samples[at + N] = value;
    }
    float oldest() const { return samples[at + N - 1]; }
    template <int K = N> Eigen::Map<const Vec<K>> latest() const { return Eigen::Map<const Vec<K>>(samples + at); }
};

static Vec<J> G[M][L], P[M][R];
static Vec<I> w[L][R];
static Delay<J> sources[R], drives[L];
static Delay<(I > J ? I : J)> references[R];
static Delay<I> filtered[L][R][M];

int main(int, char** args) {
    std::ifstream file(args[1], std::ios::binary);
    const long samples = std::stol(args[2]);
    const float step = std::stof(args[3]);
    const auto read = [&](float* target, long count) {
        for (double value; count > 0 && file.read(reinterpret_cast<char*>(&value), sizeof value); count--) {
            *target++ = float(value);
        }
    };
    float hiss[R + M];
    std::vector<float> signals(R * samples);
    for (auto& row : G) for (auto& path : row) read(path.data(), J);
    for (auto& row : P) for (auto& path : row) read(path.data(), J);
    read(hiss, R + M);
    read(signals.data(), R * samples);

    std::mt19937_64 engine(1);
    NoisePool<float, 4093, R + M> pool(engine);  // 16 KiB, and a period longer than the filter
    double residual = 0, noise = 0, power = 0, peakPower = 0;
    const std::clock_t start = std::clock();
    for (long n = 0; n < samples; n++) {
        const float* drawn = pool.next();
        for (int r = 0; r < R; r++) {
            sources[r].push(signals[r * samples + n]);
            references[r].push(signals[r * samples + n] + hiss[r] * drawn[r]);
        }
        for (int l = 0; l < L; l++) {
            float y = 0;
            for (int r = 0; r < R; r++) y += w[l][r].dot(references[r].latest<I>());
            drives[l].push(y);
        }

        float e[M];
        for (int m = 0; m < M; m++) {
            float d = 0, antiNoise = 0;
            for (int r = 0; r < R; r++) d += P[m][r].dot(sources[r].latest());
            for (int l = 0; l < L; l++) {
                antiNoise += G[m][l].dot(drives[l].latest());
                for (int r = 0; r < R; r++) {
                    const float value = G[m][l].dot(references[r].latest<J>());
                    const float leaving = filtered[l][r][m].oldest();
                    power += double(value) * value - double(leaving) * leaving;
                    filtered[l][r][m].push(value);
                }
            }
            if (n >= samples - samples / 5) {
                residual += (d + antiNoise) * (d + antiNoise);
                noise += d * d;
            }
            e[m] = d + antiNoise + hiss[R + m] * drawn[R + m];
        }

        // Nothing is learnt until the delay lines have filled, as the normaliser is too small before then.
        // The step then falls, which gives both a quick start and a low floor.
        peakPower = std::max(power, 0.9999 * peakPower);
        const float rate = n < I + J ? 0 : float(step / peakPower / (1 + 20.0 * n * n / samples / samples));
        for (int l = 0; l < L; l++) for (int r = 0; r < R; r++) {
            int m = 0;
            const auto* f = filtered[l][r];
            for (; m + 4 <= M; m += 4) {
                w[l][r] -= rate * e[m] * f[m].latest() + rate * e[m + 1] * f[m + 1].latest()
                    + rate * e[m + 2] * f[m + 2].latest() + rate * e[m + 3] * f[m + 3].latest();
            }
            for (; m < M; m++) w[l][r] -= rate * e[m] * f[m].latest();
        }
    }
    const double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
    std::printf("%.9f %.4f\n", seconds, 10 * std::log10(residual / noise));
}
