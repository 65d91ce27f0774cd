// The narrowband frame with fixed-size Eigen: sensor noise, output, plant, both measures, update.
// It uses the same algebra as QuietField (eigenbasis of A, Cholesky QR, one product with G for plant and muting rule)
// and has none of its guards. Its noise is drawn before the clock starts.
// Sizes are set at compile time: -DSPEAKERS=12 -DMICROPHONES=4 -DREFERENCES=2.
//
// Usage: narrowband PROBLEM METHOD FRAMES. Prints each frequency's seconds, residual in dB and radiation.
#include <Eigen/Dense>
#include <complex>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "noise.h"

constexpr int L = SPEAKERS, M = MICROPHONES, R = REFERENCES, WINDOW = 100;
using Complex = std::complex<double>;
template <int Rows, int Columns = 1> using Mat = Eigen::Matrix<Complex, Rows, Columns>;
template <int Rows> using Real = Eigen::Matrix<double, Rows, 1>;
using Noise = NoisePool<Complex, 1021, R + M>;  // 16 KiB
enum Method { Nlms, Penalty, Riemannian };

struct Bin {
    Mat<M, L> G;
    Mat<M> d;
    Mat<R> s;
    Real<L> a;
    double limit, lambda, gamma, curvature, penaltyCurvature, noiseShare;
};

struct Measures { double residual = 0, noise = 0, radiation = 0; };

// K H + H K = Q.
Mat<R, R> sylvester(const Mat<R, R>& K, const Mat<R, R>& Q) {
    if constexpr (R == 2) {
        Mat<R, R> adjugate;
        adjugate << K(1, 1), -K(0, 1), -K(1, 0), K(0, 0);
        const double determinant = K(0, 0).real() * K(1, 1).real() - std::norm(K(0, 1));
        return (determinant * Q + adjugate * Q * adjugate) * (0.5 / (K.trace().real() * determinant));
    } else {
        const Eigen::SelfAdjointEigenSolver<Mat<R, R>> solver(K);
        const auto& E = solver.eigenvectors();
        const auto& values = solver.eigenvalues();
        const Eigen::Matrix<double, R, R> sums = values.replicate(1, R) + values.transpose().replicate(R, 1);
        const Mat<R, R> turned = (E.adjoint() * Q * E).array() / sums.array();
        return E * turned * E.adjoint();
    }
}

template <Method method> Measures run(const Bin& bin, long frames, Noise& noise) {
    const Real<R> referenceNoise = bin.noiseShare * bin.s.cwiseAbs();
    const Real<M> errorNoise = bin.noiseShare * bin.d.cwiseAbs();
    const Real<L> leak = Real<L>::Constant(bin.gamma) + (method == Penalty ? bin.lambda : 0) * bin.a;
    const Real<L> weights = bin.a / bin.limit;
    const double rate = 1 / (method == Penalty ? bin.penaltyCurvature : bin.curvature);
    Mat<L, R> W = Mat<L, R>::Zero();
    Mat<M, R> P = Mat<M, R>::Zero();
    for (int r = 0; method == Riemannian && r < R; r++) W(r, r) = 1 / std::sqrt(weights(r));

    Measures sums;
    for (long frame = 0; frame < frames; frame++) {
        if (frame == frames - WINDOW) sums = {};
        const Complex* drawn = noise.next();
        Mat<R> x;
        for (int r = 0; r < R; r++) x(r) = bin.s(r) + referenceNoise(r) * drawn[r];
        const Mat<L> y = W * x;
        const Mat<M> antiNoise = bin.G * y;
        Mat<M> e = bin.d + antiNoise;
        Mat<M> predicted;
        bool muted = false;
        if constexpr (method == Riemannian) {
            predicted = P * x;
            muted = (predicted + antiNoise).squaredNorm() > predicted.squaredNorm();
        }

        sums.residual += muted ? bin.d.squaredNorm() : e.squaredNorm();
        sums.noise += bin.d.squaredNorm();
        sums.radiation += muted ? 0 : bin.a.dot(y.cwiseAbs2());
        for (int m = 0; m < M; m++) e(m) += errorNoise(m) * drawn[R + m];

        const double inverse = 1 / x.squaredNorm();
        const Mat<L> u = bin.G.adjoint() * e + leak.cwiseProduct(y);
        const Mat<R> step = -rate * inverse * x;
        if constexpr (method == Riemannian) {
            P.noalias() += (e - antiNoise - predicted) * (inverse * x).adjoint();
            const Mat<L, R> B = weights.asDiagonal() * W;
            const Mat<R, R> overlap = (B.adjoint() * u) * step.adjoint();
            W.noalias() += u * step.adjoint();
            W.noalias() -= B * sylvester(B.adjoint() * B, overlap + overlap.adjoint());
            const Mat<L, R> weighted = weights.asDiagonal() * W;
            const Eigen::LLT<Mat<R, R>> cholesky(W.adjoint() * weighted);
            if constexpr (R <= 4) W = W * Mat<R, R>(cholesky.matrixU()).inverse();
            else cholesky.matrixU().template solveInPlace<Eigen::OnTheRight>(W);
        } else {
            W.noalias() += u * step.adjoint();
        }
    }
    return sums;
}

int main(int, char** args) {
    std::ifstream file(args[1], std::ios::binary);
    const auto read = [&](auto* target, long count) {
        return bool(file.read(reinterpret_cast<char*>(target), count * sizeof(*target)));
    };
    std::vector<Bin> bins;
    for (auto bin = std::make_unique<Bin>(); read(bin->G.data(), M * L); bins.push_back(*bin)) {
        read(bin->d.data(), M);
        read(bin->s.data(), R);
        read(bin->a.data(), L);
        for (double* value : {&bin->limit, &bin->lambda, &bin->gamma}) read(value, 1);
        for (double* value : {&bin->curvature, &bin->penaltyCurvature, &bin->noiseShare}) read(value, 1);
    }

    const std::string method = args[2];
    const long frames = std::stol(args[3]);
    auto chosen = run<Riemannian>;
    if (method == "nlms") chosen = run<Nlms>;
    if (method == "penalty") chosen = run<Penalty>;
    std::mt19937_64 engine(1);
    for (const Bin& bin : bins) {
        Noise noise(engine);
        const std::clock_t start = std::clock();
        const Measures sums = chosen(bin, frames, noise);
        const double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
        std::printf("%.9f %.6f %.9g\n", seconds, 10 * std::log10(sums.residual / sums.noise), sums.radiation / WINDOW);
    }
}
