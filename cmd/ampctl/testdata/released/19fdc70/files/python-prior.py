"""A prior for cbamp. It starts as a sparse Gaussian: edit it into your own, and check it after each change.

    ampctl prior check --plugin python-prior.py --prior python-prior

A variance is always that of the whole complex number, E|x - mean|². With the methods marginals, components,
guess and learn, a prior can do more; see docs/plugins.md in cbamp.
"""

from dataclasses import dataclass

import numpy as np

import cbamp
from cbamp import Complexes, Reals


@dataclass(frozen=True)
class PythonPrior(cbamp.Prior):
    """zero, or with probability rho a draw from a normal distribution"""

    name = "python-prior"

    rho: float = cbamp.param("the fraction of entries that are not zero", default=0.1)
    var: float = cbamp.param("the variance of the non-zero entries", default=1)

    def validate(self) -> None:
        if not 0 < self.rho <= 1:
            raise ValueError("rho must be above 0 and at most 1")
        if not self.var > 0:
            raise ValueError("var must be positive")

    def moments(self) -> tuple[complex, float]:
        """The mean and variance of the prior p0."""
        return 0, self.rho * self.var

    def sample(self, n: int, rng: np.random.Generator) -> Complexes:
        """Draws from p0, which threshold, predict and validate need."""
        x = np.sqrt(self.var / 2) * (rng.normal(size=n) + 1j * rng.normal(size=n))
        return np.where(rng.random(n) < self.rho, x, 0)

    def slab(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals, Reals]:
        """For the non-zero part q of p0: the mean, variance and log integral of q(x) exp(-|x - r|²/sigma)."""
        gain = self.var / (self.var + sigma)
        log_z = np.log(sigma) - np.log(self.var + sigma) - abs(r)**2 / (self.var + sigma)
        return gain * r, gain * sigma, log_z

    def denoise(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals]:
        """The mean and variance of p0(x) exp(-|x - r|²/sigma), entry by entry."""
        m, v, log_z = self.slab(r, sigma)
        log_odds = np.log(self.rho) + log_z - self.spike(r, sigma)
        # Sigma can be minute, so exp(log_odds) would overflow.
        on, off = np.exp(-np.logaddexp(0, -log_odds)), np.exp(-np.logaddexp(0, log_odds))
        return on * m, on * v + on * off * abs(m)**2

    def log_z(self, r: Complexes, sigma: Reals) -> Reals:
        """The log integral of p0(x) exp(-|x - r|²/sigma). It is optional."""
        _, _, log_z = self.slab(r, sigma)
        return np.logaddexp(np.log(self.rho) + log_z, self.spike(r, sigma))

    def spike(self, r: Complexes, sigma: Reals) -> Reals:
        """The log of what x = 0 adds to that integral."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.log1p(-self.rho) - abs(r)**2 / sigma


if __name__ == "__main__":
    cbamp.serve(PythonPrior)
