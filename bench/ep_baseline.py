"""Prints NumPy's median milliseconds for an iteration of EP, with a message on every edge.

Usage: ep_baseline.py N ITERATIONS
"""
import sys
from collections.abc import Iterator

import numpy as np

from model import denoise, draw, median_milliseconds
from numpy_baseline import NOISE, RHO


def iterates(a: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """Yields each estimate. What is constant is computed once, and no M×N array is allocated twice."""
    power, conjugate = a.real**2 + a.imag**2, a.conj()
    mean, shift = np.zeros_like(a), np.empty_like(a)
    variance, weight, precision = np.full(a.shape, RHO), np.empty(a.shape), np.empty(a.shape)
    proper = np.empty(a.shape, bool)
    while True:
        # To the variables: each sum over the other columns is the row's total less one term.
        np.multiply(power, variance, out=weight)
        np.subtract(NOISE + weight.sum(1, keepdims=True), weight, out=weight)
        np.reciprocal(weight, out=weight)
        np.multiply(power, weight, out=precision)
        np.multiply(a, mean, out=shift)
        shift += (y - shift.sum(1))[:, None]
        shift *= conjugate
        shift *= weight

        sigma = 1 / precision.sum(0)
        x, v = denoise(sigma * shift.sum(0), sigma)

        # To the factors. An edge whose quotient is no Gaussian keeps its message.
        precision *= -v
        precision += 1
        update: bool | np.ndarray = True if precision.min() > 0 else np.greater(precision, 0, out=proper)
        np.reciprocal(precision, out=weight)
        np.multiply(v, weight, out=variance, where=update)
        shift *= -v
        shift += x
        np.multiply(shift, weight, out=mean, where=update)
        yield x


def milliseconds_per_iteration(n: int, iterations: int) -> float:
    a, _, y = draw(np.random.default_rng(0), n)
    return median_milliseconds(iterates(a, y), iterations)


if __name__ == "__main__":
    print(milliseconds_per_iteration(int(sys.argv[1]), int(sys.argv[2])))
