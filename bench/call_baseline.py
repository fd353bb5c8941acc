"""Prints the milliseconds that cbamp.solve takes beyond its iterations, and those of a copy of its complex N/2×N A."""
import os
import statistics
import sys
import time
import warnings

import numpy as np

sys.path.insert(0, os.path.join(os.path.dirname(os.path.abspath(__file__)), "..", "python"))
import cbamp  # noqa: E402

n, repeats = int(sys.argv[1]), int(sys.argv[2])
a = np.random.default_rng(1).standard_normal((n // 2, 2 * n)).view(complex)
warnings.simplefilter("ignore")  # one iteration does not settle
calls, copies = [], []
for _ in range(repeats):
    start = time.perf_counter()
    result = cbamp.solve(a, a[:, 0], prior="bernoulli-gaussian:rho=0.1,var=1", noise=1, method="amp", iterations=1)
    middle = time.perf_counter()
    a.copy()
    calls.append(middle - start - result.seconds["iterate"])
    copies.append(time.perf_counter() - middle)
print(1e3 * statistics.median(calls), 1e3 * statistics.median(copies))
