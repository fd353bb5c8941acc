"""Prints NumPy's mean milliseconds to draw, solve and score a trial of a sweep.

Usage: trials_baseline.py N TRIALS
"""
import sys
import time

import numpy as np

from model import denoise, draw
from numpy_baseline import NOISE, RHO

# The defaults of ampctl.
ITERATIONS, TOLERANCE = 500, 1e-6


def solve(a: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns the estimate and the number of iterations."""
    power = a.real**2 + a.imag**2
    x, v, g = np.zeros(a.shape[1], complex), np.full(a.shape[1], RHO), np.zeros_like(y)
    for iteration in range(1, ITERATIONS + 1):
        spread = power @ v
        weight = 1 / (NOISE + spread)
        g = (y - a @ x + spread * g) * weight
        sigma = 1 / (weight @ power)
        mean, variance = denoise(x + sigma * (g.conj() @ a).conj(), sigma)
        step, widening = mean - x, np.sqrt(variance) - np.sqrt(v)
        x, v = mean, variance
        if np.vdot(step, step).real + widening @ widening <= TOLERANCE**2 * (np.vdot(x, x).real + v.sum()):
            break
    return x, iteration


def milliseconds_per_trial(n: int, trials: int) -> float:
    rng, errors = np.random.default_rng(0), []
    start = time.perf_counter()
    for _ in range(trials):
        a, truth, y = draw(rng, n)
        errors.append(np.mean(np.abs(solve(a, y)[0] - truth)**2))
    seconds = time.perf_counter() - start
    if not np.median(errors) < 10 * NOISE:
        sys.exit("the baseline did not recover x")
    return 1e3 * seconds / trials


if __name__ == "__main__":
    print(milliseconds_per_trial(int(sys.argv[1]), int(sys.argv[2])))
