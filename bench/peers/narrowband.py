"""The narrowband frame in NumPy, batched over frequencies, with the same algebra and output as narrowband.cpp.

Usage: narrowband.py PROBLEM METHOD FRAMES L M R
"""
import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

WINDOW = 100
# The noise is drawn before the clock starts, and read round and round. This many values fit in the second-level cache,
# and their number is prime, so each channel meets every one before any comes again.
POOL = 8191
SCALARS = ["limit", "lambda", "gamma", "curvature", "penalty_curvature", "noise_share"]


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


def power(vectors: Array) -> Array:
    total: Array = (vectors.real**2 + vectors.imag**2).sum(axis=1, keepdims=True)
    return total


def read(path: str, L: int, M: int, R: int) -> Array:
    matrices = [("G", "c16", (L, M)), ("d", "c16", (M, 1)), ("s", "c16", (R, 1)), ("a", "f8", (L, 1))]
    return np.fromfile(path, matrices + [(name, "f8", (1, 1)) for name in SCALARS])


def noise_pool(each_frame: int) -> Array:
    """Circular Gaussian values of unit power. The start is repeated at the end, so a frame's values are contiguous."""
    values = np.random.default_rng(1).standard_normal(2 * POOL).view(complex)
    return np.resize(values / np.sqrt(np.mean(np.abs(values) ** 2)), POOL + each_frame)


def retract(W: Array, U: Array, weights: Array) -> Array:
    """Projects the step U onto the tangent space at W, and returns to the manifold by a Cholesky QR."""
    B = weights * W
    overlap = adjoint(B) @ U
    values, E = np.linalg.eigh(adjoint(B) @ B)
    turned = adjoint(E) @ (overlap + adjoint(overlap)) @ E
    H = E @ (turned / (values[:, :, None] + values[:, None, :])) @ adjoint(E)
    V: Array = W + U - B @ H
    retracted: Array = V @ np.linalg.inv(adjoint(np.linalg.cholesky(adjoint(V) @ (weights * V))))
    return retracted


def run(bins: Array, method: str, frames: int) -> None:
    G = np.ascontiguousarray(bins["G"].swapaxes(1, 2))
    Gh = np.ascontiguousarray(adjoint(G))
    d = bins["d"].copy()
    s = bins["s"].copy()
    a = bins["a"].copy()
    count, M, L = G.shape
    R = s.shape[1]
    weights = a / bins["limit"]
    noise_power = power(d)
    leak = bins["gamma"] + (bins["lambda"] * a if method == "penalty" else 0)
    rate = 1 / bins["penalty_curvature" if method == "penalty" else "curvature"]
    levels = bins["noise_share"] * np.abs(np.concatenate([s, d], axis=1))
    W: Array = np.zeros((count, L, R), complex)
    P: Array = np.zeros((count, M, R), complex)
    if method == "riemannian":
        W += np.eye(L, R) / np.sqrt(weights)

    pool = noise_pool(levels.size)
    residual = np.zeros_like(noise_power)
    radiation = np.zeros_like(noise_power)
    sounding: Any = True
    start = time.process_time()
    for frame in range(frames):
        if frame == frames - WINDOW:
            residual.fill(0)
            radiation.fill(0)
        at = frame * levels.size % POOL
        noise = levels * pool[at:at + levels.size].reshape(levels.shape)
        x = s + noise[:, :R]
        y = W @ x
        anti_noise = G @ y
        e = d + anti_noise
        if method == "riemannian":
            predicted = P @ x
            sounding = power(predicted + anti_noise) <= power(predicted)
        residual += np.where(sounding, power(e), noise_power)
        radiation += sounding * (a * (y.real**2 + y.imag**2)).sum(axis=1, keepdims=True)
        e += noise[:, R:]
        row = adjoint(x) / power(x)
        U = (Gh @ e + leak * y) * (-rate * row)
        if method == "riemannian":
            P += (e - anti_noise - predicted) * row
            W = retract(W, U, weights)
        else:
            W += U

    seconds = (time.process_time() - start) / count
    for left, before, radiated in zip(residual.ravel(), noise_power.ravel(), radiation.ravel()):
        print(seconds, 10 * np.log10(left / (WINDOW * before)), radiated / WINDOW)


if __name__ == "__main__":
    run(read(sys.argv[1], *map(int, sys.argv[4:])), sys.argv[2], int(sys.argv[3]))
