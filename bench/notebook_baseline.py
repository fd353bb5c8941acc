"""Times a whole call of cbamp.solve beside the few lines of NumPy that a notebook's author would write instead.

Usage: notebook_baseline.py [N…]
It takes the cbamp that is installed. Each line has N, and the median milliseconds of our call, of the peer, and of our
call with A in column order; then by how many dB our error exceeds the peer's.

The peer is AMP with one variance for all entries. It has two advantages: the true x stops it as soon as it is within
0.1 dB of its final error, and it works in whichever precision is faster, the cast of A included.
"""
import statistics
import sys
import time
from typing import Callable

import numpy as np

import cbamp
from model import denoise, draw
from numpy_baseline import NOISE, RHO

SETTLED = 25  # iterations
PAUSE = 0.15  # seconds, after which the threads of OpenBLAS no longer poll for work


def peer(a: np.ndarray, y: np.ndarray, iterations: int, dtype: type) -> list[np.ndarray]:
    """Returns the estimate after each iteration."""
    a, y = a.astype(dtype, copy=False), y.astype(dtype)
    rate = a.shape[0] / a.shape[1]
    x: np.ndarray = np.zeros(a.shape[1], dtype)
    residual, history = y, []
    for _ in range(iterations):
        sigma = float(np.vdot(residual, residual).real) / (len(y) * rate)
        x, variance = denoise(x + (residual.conj() @ a).conj() / rate, sigma)
        residual = y - a @ x + float(variance.mean() / sigma / rate) * residual
        history.append(x)
    return history


def median_milliseconds(work: Callable[[], object], repeats: int) -> float:
    time.sleep(PAUSE)
    times = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times[1:])


def measure(n: int) -> list[float]:
    a, x, y = draw(np.random.default_rng(1), n)
    errors = [20 * np.log10(np.linalg.norm(estimate - x)) for estimate in peer(a, y, SETTLED, np.complex64)]
    enough = 1 + next(k for k, error in enumerate(errors) if error <= errors[-1] + 0.1)
    repeats = min(max(3, 10**8 // n**2), 100)

    def ours() -> np.ndarray:
        return cbamp.solve(a, y, prior=f"bernoulli-gaussian:rho={RHO},var=1", noise=NOISE).mean

    by_rows = median_milliseconds(ours, repeats)
    theirs = min(median_milliseconds(lambda: peer(a, y, enough, dtype), repeats)
                 for dtype in (np.complex64, np.complex128))
    excess = 20 * np.log10(np.linalg.norm(ours() - x)) - errors[enough - 1]
    a = np.asfortranarray(a)
    return [by_rows, theirs, median_milliseconds(ours, repeats), excess]


if __name__ == "__main__":
    for size in [int(word) for word in sys.argv[1:]] or [100, 1000, 4000, 12000]:
        print(size, *(f"{figure:.4g}" for figure in measure(size)), flush=True)
