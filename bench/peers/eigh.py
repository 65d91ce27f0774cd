"""Diagonalises a real symmetric matrix with NumPy.

Usage: eigh.py MATRIX SIZE RUNS. MATRIX holds doubles. Prints the least processor seconds, and the largest eigenvalue.
"""
import sys
import time

import numpy as np


def main(path: str, size: int, runs: int) -> None:
    matrix = np.fromfile(path).reshape(size, size)
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        values, _vectors = np.linalg.eigh(matrix)
        seconds.append(time.process_time() - start)
    print(min(seconds), values[-1])


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
