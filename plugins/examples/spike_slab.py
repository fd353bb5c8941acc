"""The Bernoulli-Gaussian prior as a plugin, with every capability.

    ampctl prior check --plugin spike_slab.py --prior spike-slab:rho=0.1,var=1
"""

from dataclasses import dataclass, replace

import numpy as np

from cbamp import Complexes, Component, Prior, Reals, Values, param, serve


@dataclass(frozen=True)
class SpikeSlab(Prior):
    """zero, or with probability rho a draw from a normal distribution"""

    name = "spike-slab"

    rho: float = param("the fraction of entries that are not zero", "learn")
    var: float = param("the variance of the non-zero entries", "learn")
    real: bool = param("true puts the prior on the real line", False)

    def validate(self) -> None:
        if not 0 < self.rho <= 1:
            raise ValueError(f"rho must be above 0 and at most 1, not {self.rho:g}")
        if not self.var > 0:
            raise ValueError(f"var must be positive, not {self.var:g}")

    def moments(self) -> tuple[complex, float]:
        return 0, self.rho * self.var

    def slab(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals, Reals]:
        """Returns the posterior mean and variance of a non-zero entry, and the log odds that the entry is one."""
        # The real line holds half the dimensions of the plane, and half the noise.
        share, r = (0.5, r.real + 0j) if self.real else (1, r)
        noise = share * sigma
        gain = self.var / (self.var + noise)
        with np.errstate(over="ignore", divide="ignore"):
            evidence = (np.sqrt(gain / sigma) * abs(r))**2 + share * (np.log(noise) - np.log(self.var + noise))
            log_odds = np.log(self.rho) - np.log1p(-self.rho) + evidence
        return gain * r, gain * noise, log_odds

    def denoise(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals]:
        m, v, log_odds = self.slab(r, sigma)
        on, off = sigmoid(log_odds), sigmoid(-log_odds)
        return on * m, on * v + (on * abs(m)) * (off * abs(m))

    def log_z(self, r: Complexes, sigma: Reals) -> Reals:
        share, along, across = (0.5, r.real, r.imag) if self.real else (1, abs(r), 0 * sigma)
        width = self.var / share + sigma
        with np.errstate(over="ignore", divide="ignore"):
            slab = share * (np.log(sigma) - np.log(width)) - along**2 / width - across**2 / sigma
            return np.logaddexp(np.log(self.rho) + slab, np.log1p(-self.rho) - abs(r)**2 / sigma)

    def sample(self, n: int, rng: np.random.Generator) -> Complexes:
        x = rng.normal(size=n) + 0j if self.real else (rng.normal(size=n) + 1j * rng.normal(size=n)) / np.sqrt(2)
        return np.where(rng.random(n) < self.rho, np.sqrt(self.var) * x, 0)

    def components(self) -> list[Component]:
        return [Component(1 - self.rho, 0, 0), Component(self.rho, 0, self.var)]

    def marginals(self) -> tuple[Prior, Prior]:
        part = replace(self, var=self.var / 2, real=True)
        return part, part

    @classmethod
    def guess(cls, given: Values, power: float, rate: float) -> Values:
        rho = given.get("rho") or min(rate, 1) / 2
        return {"rho": rho, "var": power / rho}

    def learn(self, given: Values, r: Complexes, sigma: Reals) -> Values:
        m, v, log_odds = self.slab(r, sigma)
        on = sigmoid(log_odds)
        if not on.any():  # no entry says anything of the slab
            return {}
        return {"rho": on.mean(), "var": np.average(abs(m)**2 + v, weights=on)}


def sigmoid(t: Reals) -> Reals:
    """1/(1 + exp(-t)), in a form that cannot overflow."""
    return np.exp(-np.logaddexp(0, -t))


if __name__ == "__main__":
    serve(SpikeSlab)
