"""Impulsive noise as a plugin, with every capability. It is the built-in likelihood outliers.

    ampctl likelihood check --plugin impulses.py --likelihood impulses:rate=0.05,var=10
"""

from dataclasses import dataclass

import numpy as np

from cbamp import Complexes, Likelihood, Reals, Values, param, serve


@dataclass(frozen=True)
class Impulses(Likelihood):
    """a share of the measurements is hit by more Gaussian noise"""

    name = "impulses"

    rate: float = param("the share that is hit", "learn")
    var: float = param("the variance that is added to those", "learn")
    real: bool = param("y is the real part alone", False)

    def validate(self) -> None:
        if not 0 < self.rate < 1:
            raise ValueError(f"rate must be above 0 and below 1, not {self.rate:g}")
        if not self.var > 0:
            raise ValueError(f"var must be positive, not {self.var:g}")

    def validate_data(self, y: Complexes) -> None:
        if self.real and np.any(abs(y.imag) > 0):
            raise ValueError("with real=true, y must be real")

    @property
    def share(self) -> float:
        """The real line holds half the dimensions of the plane."""
        return 0.5 if self.real else 1

    def cases(self, y: Complexes, z: Complexes, c: Reals) -> tuple[Complexes, Reals, Reals, Reals]:
        """Returns the residual, its variance if it is hit, and log z of a row that is spared and of one that is hit."""
        e, wide = (y - z).real + 0j if self.real else y - z, c + self.var / self.share
        spared = np.log1p(-self.rate) - abs(e)**2 / c - self.share * np.log(np.pi * c)
        hit = np.log(self.rate) - abs(e)**2 / wide - self.share * np.log(np.pi * wide)
        return e, wide, spared, hit

    def score(self, y: Complexes, z: Complexes, c: Reals) -> tuple[Complexes, Reals]:
        e, wide, spared, hit = self.cases(y, z, c)
        p, q = sigmoid(hit - spared), sigmoid(spared - hit)
        k, gap = q / c + p / wide, abs(e) * (1 / c - 1 / wide)
        return k * e, self.share * k - (p * gap) * (q * gap)

    def log_z(self, y: Complexes, z: Complexes, c: Reals) -> Reals:
        _, _, spared, hit = self.cases(y, z, c)
        return np.logaddexp(spared, hit)

    def sample(self, u: Complexes, rng: np.random.Generator) -> Complexes:
        noise = np.sqrt(self.var / (2 * self.share)) * (rng.normal(size=len(u)) + 1j * rng.normal(size=len(u)))
        y = u + np.where(rng.random(len(u)) < self.rate, noise, 0)
        return y.real + 0j if self.real else y

    @classmethod
    def guess(cls, given: Values, y: Complexes) -> Values:
        return {"rate": 0.05, "var": np.max(abs(y)**2) / 4}

    def learn(self, given: Values, y: Complexes, z: Complexes, c: Reals) -> Values:
        e, wide, spared, hit = self.cases(y, z, c)
        p, gain = sigmoid(hit - spared), 1 - c / wide
        if not p.any():  # no row says anything of the impulses
            return {}
        power = gain * (gain * abs(e)**2 + self.share * c)
        return {"rate": np.clip(p.mean(), 0.1 / len(y), 0.5), "var": np.average(power, weights=p)}


def sigmoid(t: Reals) -> Reals:
    """1/(1 + exp(-t)), in a form that cannot overflow."""
    return np.exp(-np.logaddexp(0, -t))


if __name__ == "__main__":
    serve(Impulses)
