"""The narrowband frame in NumPy, batched over frequencies, with the same algebra and output as narrowband.cpp.

Usage: narrowband.py PROBLEM METHOD FRAMES L M R
"""
import sys
import time

import numpy as np

WINDOW = 100
path, method, frames, L, M, R = sys.argv[1], sys.argv[2], *map(int, sys.argv[3:])
scalars = ["limit", "lambda", "gamma", "curvature", "penalty_curvature", "noise_share"]
bins = np.fromfile(path, [("G", "c16", (L, M)), ("d", "c16", (M, 1)), ("s", "c16", (R, 1)), ("a", "f8", (L, 1))] + [(name, "f8", (1, 1)) for name in scalars])


def adjoint(matrices):
    return matrices.conj().swapaxes(1, 2)


def power(vectors):
    return (vectors.real**2 + vectors.imag**2).sum(axis=1, keepdims=True)


G, d, s, a = np.ascontiguousarray(bins["G"].swapaxes(1, 2)), bins["d"].copy(), bins["s"].copy(), bins["a"].copy()
Gh, weights, noise_power = np.ascontiguousarray(adjoint(G)), a / bins["limit"], power(d)
leak = bins["gamma"] + (bins["lambda"] * a if method == "penalty" else 0)
rate = 1 / bins["penalty_curvature" if method == "penalty" else "curvature"]
levels = bins["noise_share"] * np.abs(np.concatenate([s, d], axis=1)) / np.sqrt(2)
W, P = np.zeros((len(bins), L, R), complex), np.zeros((len(bins), M, R), complex)
if method == "riemannian":
    W += np.eye(L, R) / np.sqrt(weights)

random = np.random.default_rng(1)
residual = radiation = 0
start = time.perf_counter()
for frame in range(frames):
    if frame == frames - WINDOW:
        residual = radiation = 0
    noise = levels * random.standard_normal((len(bins), R + M, 2)).view(complex)
    x = s + noise[:, :R]
    y = W @ x
    anti_noise = G @ y
    e, sounding = d + anti_noise, True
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
        B = weights * W
        overlap = adjoint(B) @ U
        values, E = np.linalg.eigh(adjoint(B) @ B)
        H = E @ (adjoint(E) @ (overlap + adjoint(overlap)) @ E / (values[:, :, None] + values[:, None, :])) @ adjoint(E)
        V = W + U - B @ H
        W = V @ np.linalg.inv(adjoint(np.linalg.cholesky(adjoint(V) @ (weights * V))))
    else:
        W += U

seconds = (time.perf_counter() - start) / len(bins)
for left, before, radiated in zip(residual.ravel(), noise_power.ravel(), radiation.ravel()):
    print(seconds, 10 * np.log10(left / (WINDOW * before)), radiated / WINDOW)
