"""Prints the alpha at which the optimal error jumps, for optimal_test.go.

It minimises I(α/(σ²+E)) + α[log(1 + E/σ²) − E/(σ²+E)] over E, with the mutual information I
taken from the entropy of R, and so shares no formula with the Go code.
"""
import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import logsumexp

T = np.linspace(-12, 12, 20001)
U = np.exp(np.linspace(-25, 4, 20001))


def sparse(rho: float, real: bool, s: float) -> float:
    """I of a Bernoulli-Gaussian at the noise s, doubled if it is real."""
    parts = [(1 - rho, s), (rho, 1 + s)]
    if real:
        square, weight, half = T**2, np.exp(-T**2 / 2), 0.5
    else:
        square, weight, half = U, U * np.exp(-U), 1.0
    entropy = 0.0
    for w, v in parts:
        log_density = logsumexp([np.log(p) - half * (np.log(q) + v * square / q) for p, q in parts], axis=0)
        entropy -= w * np.average(log_density, weights=weight)
    return float(entropy / half - np.log(s) - 1)


def qpsk(s: float) -> float:
    field = 1 / s + T / np.sqrt(s)
    return float(2 * np.average(np.log(2) - np.logaddexp(0, -2 * field), weights=np.exp(-T**2 / 2)))


def jump(name: str, noise: float, middle: float, low: float, high: float) -> float:
    def least(alpha: float, bounds: tuple[float, float]) -> float:
        def potential(log_error: float) -> float:
            error = np.exp(log_error)
            s = (noise + error) / alpha
            information = qpsk(s) if name == "qpsk" else sparse(0.2 if name == "real" else 0.1, name == "real", s)
            return float(information + alpha * (np.log1p(error / noise) - error / (noise + error)))
        return float(minimize_scalar(potential, bounds=np.log(bounds), method="bounded").fun)
    return float(brentq(lambda alpha: least(alpha, (1e-9, middle)) - least(alpha, (middle, 1)), low, high, xtol=1e-6))


print(jump("complex", 1e-6, 3e-3, 0.11, 0.15), jump("real", 1e-5, 1e-2, 0.22, 0.32), jump("qpsk", 1e-2, 0.1, 0.2, 0.45))
