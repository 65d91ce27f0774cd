// Gaussian noise that is drawn before the clock starts, so that a peer is not timed on the standard library's draws.
#pragma once
#include <array>
#include <cmath>
#include <complex>
#include <random>
#include <type_traits>

// Hands out Count values of unit power at a time, round and round a pool that stays in the first-level cache.
// The pool's length is prime, so each channel meets every value before any comes again.
template <typename Value, int Length, int Count> class NoisePool {
public:
    explicit NoisePool(std::mt19937_64& engine) {
        static_assert(Count <= Length);
        std::normal_distribution<double> normal;
        double power = 0;
        for (int i = 0; i < Length; i++) {
            if constexpr (std::is_floating_point_v<Value>) values[i] = Value(normal(engine));
            else values[i] = Value(normal(engine), normal(engine));
            power += std::norm(values[i]);
        }
        for (int i = 0; i < Length; i++) values[i] /= std::sqrt(power / Length);

        // The start is repeated after the end, so that a frame's values are always contiguous.
        for (int i = 0; i < Count; i++) values[Length + i] = values[i];
    }

    const Value* next() {
        at += Count;
        if (at >= Length) at -= Length;
        return values.data() + at;
    }

private:
    std::array<Value, Length + Count> values;
    int at = 0;
};
