"""The random problem, the denoiser and the timing that the baselines share."""
import time
from collections.abc import Iterator
from typing import Union

import numpy as np
from scipy.special import expit

from numpy_baseline import NOISE, RHO, gaussian


def draw(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns A, x and y."""
    a = gaussian(rng, n // 2, n, np.float64, 1 / n)
    x = gaussian(rng, 1, n, np.float64, 1)[0] * (rng.random(n) < RHO)
    return a, x, a @ x + gaussian(rng, 1, n // 2, np.float64, NOISE)[0]


def denoise(r: np.ndarray, sigma: Union[np.ndarray, float]) -> tuple[np.ndarray, np.ndarray]:
    gain, energy = 1 / (1 + sigma), r.real**2 + r.imag**2
    odds = np.log(RHO / (1 - RHO) * sigma * gain, dtype=energy.dtype)
    active = expit(odds + energy * gain / sigma)
    return active * gain * r, active * gain * (sigma + (1 - active) * gain * energy)


def median_milliseconds(steps: Iterator[np.ndarray], iterations: int) -> float:
    times = []
    for _ in range(iterations):
        start = time.perf_counter()
        next(steps)
        times.append(time.perf_counter() - start)
    return 1e3 * float(np.median(times))
