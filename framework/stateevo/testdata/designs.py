"""Prints the values that designs_test.go expects of VAMP's recursion and of a profile's."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

T = np.exp(np.linspace(-40, 4, 4001))


def mmse(s: NDArray[np.float64], rho: float) -> NDArray[np.float64]:
    """Of the complex Bernoulli-Gaussian prior, by the trapezoid rule in log |R|² for each of its two parts."""
    s = s[:, None]
    gain, total = 1 / (1 + s), np.zeros(len(s))
    for weight, spread in (1 - rho, s), (rho, 1 + s):
        power = T * spread
        p = expit(np.log(rho / (1 - rho) * s * gain) + power * gain / s)
        total += weight * ((p * gain * s + p * (1 - p) * gain**2 * power) * T * np.exp(-T)).sum(1) * 44 / 4000
    return total


squares = 100.0 ** (-2 * np.arange(500) / 499)
squares *= 500 / squares.sum()
t, found = 0.1, {}
for k in range(1, 21):
    sigma = t * (1000 / np.sum(squares * t / (squares * t + 1e-4)) - 1)
    found[k] = mmse(np.array([sigma]), 0.1)[0]
    t = 1 / (1 / found[k] - 1 / sigma)
print(", ".join(f"{k}: {found[k]:.9g}" for k in (1, 3, 20)))

J = sum(np.eye(19, 16, -k) for k in range(4)) * 19 / 4
errors = np.full(16, 0.2)
for k in range(1, 201):
    errors = mmse(1 / (0.29 / 19 * (J.T @ (1 / (1e-6 + J @ errors / 16)))), 0.2)
    found[k] = errors.mean()
print(", ".join(f"{k}: {found[k]:.9g}" for k in (1, 20, 50, 200)))
