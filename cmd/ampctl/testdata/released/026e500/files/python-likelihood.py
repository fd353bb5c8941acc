"""A likelihood for cbamp. It starts as a sensor that now and then reads nothing but noise: edit it into your own, and
check it after each change.

    ampctl likelihood check --plugin python-likelihood.py --likelihood python-likelihood

A measurement y depends on u = Ax + w, which is normal with mean z and variance c = E|u - z|². With the methods
validate_data, guess and learn, a likelihood can do more; see docs/plugins.md in cbamp.
"""

from dataclasses import dataclass

import numpy as np

import cbamp
from cbamp import Complexes, Reals


@dataclass(frozen=True)
class PythonLikelihood(cbamp.Likelihood):
    """Ax plus noise, or with probability rate a draw from a normal distribution"""

    name = "python-likelihood"

    rate: float = cbamp.param("the share of the measurements that are lost", default=0.1)
    var: float = cbamp.param("the variance of what is read instead", default=1)
    real: bool = cbamp.param("y is the real part alone", default=False)

    def validate(self) -> None:
        if not 0 < self.rate < 1:
            raise ValueError("rate must be above 0 and below 1")
        if not self.var > 0:
            raise ValueError("var must be positive")

    def seen(self, u: Complexes) -> tuple[Complexes, float]:
        """The part of u that is measured, and its share of the plane's two dimensions."""
        return (u.real + 0j, 0.5) if self.real else (u, 1)

    def sample(self, u: Complexes, rng: np.random.Generator) -> Complexes:
        """Measures each u, which predict, validate and sweeps need."""
        noise, share = self.seen(rng.normal(size=len(u)) + 1j * rng.normal(size=len(u)))
        return np.where(rng.random(len(u)) < self.rate, np.sqrt(self.var / (2 * share)) * noise, self.seen(u)[0])

    def cases(self, y: Complexes, z: Complexes, c: Reals) -> tuple[Reals, Reals]:
        """The log density of y being a true reading, and of its being a lost one."""
        e, share = self.seen(y - z)
        kept = np.log1p(-self.rate) - abs(e)**2 / c - share * np.log(np.pi * c)
        lost = np.log(self.rate) - share * abs(y)**2 / self.var - share * np.log(np.pi * self.var / share)
        return kept, lost

    def score(self, y: Complexes, z: Complexes, c: Reals) -> tuple[Complexes, Reals]:
        """g = ∂(log z)/∂z* and w = -∂g/∂z, so that u has the posterior mean z + cg and variance c - c²w."""
        e, share = self.seen(y - z)
        kept, lost = self.cases(y, z, c)
        # c can be minute, so exp(kept - lost) would overflow.
        p, q = np.exp(-np.logaddexp(0, lost - kept)), np.exp(-np.logaddexp(0, kept - lost))
        return p * e / c, p * (share - q * abs(e)**2 / c) / c

    def log_z(self, y: Complexes, z: Complexes, c: Reals) -> Reals:
        """The log density of y. It is optional."""
        return np.logaddexp(*self.cases(y, z, c))


if __name__ == "__main__":
    cbamp.serve(PythonLikelihood)
