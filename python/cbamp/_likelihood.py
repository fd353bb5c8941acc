"""What the author of a likelihood implements."""

import numpy as np

from ._member import Complexes, Member, Reals, Values


class Likelihood(Member):
    """How each measurement y depends on u = Ax + w, where w is the Gaussian noise.

    A subclass is a frozen dataclass, like a Prior's, and must have score. Its methods take vectors, and speak of
    z(y; Z, c), the density of y when u is normal with mean Z and variance c = E|u - Z|².

    For real problems, add the parameter `real: bool`. If it is true, y depends on Re u alone, whose variance is c/2.
    """

    def score(self, y: Complexes, z: Complexes, c: Reals) -> tuple[Complexes, Reals]:
        """Returns g = ∂(log z)/∂Z* and w = -∂g/∂Z, so that u has the posterior mean Z + cg and variance c - c²w."""
        raise self._lacks("score(self, y, z, c)")

    def log_z(self, y: Complexes, z: Complexes, c: Reals) -> Reals:
        """Returns the logarithm of the density of y, or of its probability if y is discrete."""
        raise self._lacks("log_z(self, y, z, c)")

    def sample(self, u: Complexes, rng: np.random.Generator) -> Complexes:
        """Returns a measurement of each u, using no randomness but rng's."""
        raise self._lacks("sample(self, u, rng)")

    def validate_data(self, y: Complexes) -> None:
        """Raises ValueError if y is impossible. NaN marks a missing measurement."""

    @classmethod
    def guess(cls, given: Values, y: Complexes) -> Values:
        """Returns a starting value for each parameter that can be learned; those in given are then ignored."""
        raise cls._lacks("guess(cls, given, y), a classmethod")

    def learn(self, given: Values, y: Complexes, z: Complexes, c: Reals) -> Values:
        """Returns those parameters after a step of expectation maximisation. By default they stay as guessed."""
        return {}
