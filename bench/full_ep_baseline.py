"""Prints SciPy's median milliseconds for an iteration of full-covariance EP.

Usage: full_ep_baseline.py M N ITERATIONS
"""
import sys
from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from model import denoise, median_milliseconds
from numpy_baseline import NOISE, RHO, gaussian

KEEP = 0.6


def iterates(a: np.ndarray, y: np.ndarray) -> Iterator[np.ndarray]:
    """Yields each estimate. BLAS and LAPACK work in place, and no matrix is allocated twice."""
    m, n = a.shape
    a = np.asfortranarray(a)
    work, c = np.empty_like(a), np.zeros((m, m), complex, order="F")
    a_words, work_words = a.T.view(float), work.T.view(float)
    r, d = np.zeros(n, complex), np.full(n, RHO)
    while True:
        np.multiply(a_words, np.sqrt(d)[:, None], out=work_words)
        blas.zherk(1, work, c=c, lower=True, overwrite_c=True)
        c[np.diag_indices(m)] += NOISE
        lapack.zpotrf(c, lower=True, clean=False, overwrite_a=True)

        # Inverting L and multiplying is faster than a triangular solve.
        lapack.ztrtri(c, lower=True, overwrite_c=True)
        np.copyto(work, a)
        blas.ztrmm(1, c, work, lower=True, overwrite_b=True)
        p = np.einsum("ij,ij->i", work_words, work_words)
        h = blas.zgemv(1, work, blas.ztrmv(c, blas.zgemv(-1, a, r, 1, y), lower=True), trans=2)

        sigma, mean = np.maximum(1 / p - d, 1e-12 * d), r + h / p
        x, v = denoise(mean, sigma)
        proper = v < sigma
        site = np.divide(v * sigma, sigma - v, out=d.copy(), where=proper)
        r += (1 - KEEP) * proper * (x + site * (x - mean) / sigma - r)
        d += (1 - KEEP) * (site - d)
        yield x


def milliseconds_per_iteration(m: int, n: int, iterations: int) -> float:
    rng = np.random.default_rng(0)
    a = gaussian(rng, m, n, np.float64, 1 / n)
    x = gaussian(rng, 1, n, np.float64, 1)[0] * (rng.random(n) < RHO)
    return median_milliseconds(iterates(a, a @ x + gaussian(rng, 1, m, np.float64, NOISE)[0]), iterations)


if __name__ == "__main__":
    print(milliseconds_per_iteration(*map(int, sys.argv[1:])))
