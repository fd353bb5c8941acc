"""Prints NumPy's median seconds for an iteration on half the rows of the DFT.

Usage: fourier_baseline.py N
"""
import sys
import time

import numpy as np
from scipy.special import expit

RHO, NOISE = 0.1, 1e-4

n = int(sys.argv[1])
rng = np.random.default_rng(0)
rows = np.sort(rng.permutation(n)[:n // 2])
truth = rng.standard_normal(2 * n).view(complex) * 0.5**0.5 * (rng.random(n) < RHO)
y = np.fft.fft(truth, norm="ortho")[rows]

x, spectrum, g = np.zeros(n, complex), np.zeros(n, complex), np.zeros_like(y)
spread, times = RHO, []
for _ in range(12):
    start = time.perf_counter()
    # Every |A_ai|² is 1/N, so V and Σ are single numbers.
    g = (y - np.fft.fft(x, norm="ortho")[rows] + spread * g) / (NOISE + spread)
    sigma = (NOISE + spread) * n / len(rows)
    spectrum[rows] = g
    r = x + sigma * np.fft.ifft(spectrum, norm="ortho")
    gain, energy = 1 / (1 + sigma), r.real**2 + r.imag**2
    active = expit(np.log(RHO / (1 - RHO) * sigma * gain) + energy * (gain / sigma))
    x = active * gain * r
    spread = np.mean(active * gain * (sigma + (1 - active) * gain * energy))
    times.append(time.perf_counter() - start)
print(np.median(times))
