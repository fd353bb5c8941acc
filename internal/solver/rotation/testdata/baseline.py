"""Prints NumPy's median seconds for the Gram product, eigh and the rotation.

Usage: baseline.py ROWS COLUMNS real|complex
"""
import sys
import time

import numpy as np

shape = int(sys.argv[1]), int(sys.argv[2])
rng = np.random.default_rng(0)
a = rng.standard_normal(shape)
if sys.argv[3] == "complex":
    a = a + 1j * rng.standard_normal(shape)
times = []
for _ in range(5):
    start = time.perf_counter()
    _, u = np.linalg.eigh(a @ a.conj().T)
    rotated = u.conj().T @ a
    times.append(time.perf_counter() - start)
print(np.median(times))
