"""What the author of a prior implements."""

from typing import Callable, NamedTuple, Sequence

import numpy as np

from ._member import Complexes, Member, Reals, Values


class Component(NamedTuple):
    """A normal distribution, or a point if var is 0. It is circular, unless the prior is real."""

    weight: float
    mean: complex
    var: float


class Prior(Member):
    """The distribution p0 of each entry of x.

    A subclass is a frozen dataclass whose fields (float, complex, int, bool or str) are the parameters of its SPEC, and
    whose docstring is its summary. It must have denoise and moments. Methods may run in several threads at once.
    A variance is always that of the whole complex number, E|x - mean|².
    """

    def denoise(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals]:
        """Returns, entry by entry, the mean and variance of p0(x) exp(-|x - r|²/sigma)."""
        raise self._lacks("denoise(self, r, sigma)")

    def moments(self) -> tuple[complex, float]:
        """Returns the mean and variance of p0."""
        raise self._lacks("moments(self)")

    def sample(self, n: int, rng: np.random.Generator) -> Complexes:
        """Returns n independent draws, using no randomness but rng's."""
        raise self._lacks("sample(self, n, rng)")

    def log_z(self, r: Complexes, sigma: Reals) -> Reals:
        """Returns the logarithm of the integral of p0(x) exp(-|x - r|²/sigma)."""
        raise self._lacks("log_z(self, r, sigma)")

    def marginals(self) -> tuple["Prior", "Prior"]:
        """Returns the priors of Re x and Im x, on the real line. It is not called on a prior that is real itself."""
        raise self._lacks("marginals(self)")

    def components(self) -> Sequence[Component]:
        """Returns the points and Gaussians of which p0 is made."""
        raise self._lacks("components(self)")

    @classmethod
    def guess(cls, given: Values, power: float, rate: float) -> Values:
        """Returns a starting value for each parameter that can be learned; those in given are then ignored.

        E|x|² is near power, and there are rate measurements for each entry.
        """
        raise cls._lacks("guess(cls, given, power, rate), a classmethod")

    def learn(self, given: Values, r: Complexes, sigma: Reals) -> Values:
        """Returns the values of those parameters that best explain this prior's posterior at r and sigma."""
        raise self._lacks("learn(self, given, r, sigma)")


Denoiser = Callable[[Complexes, Reals], tuple[Complexes, Reals]]


class CoupledPrior(Prior):
    """A prior under which the entries of x depend on each other. It has start in place of denoise."""

    def start(self, shape: tuple[int, ...], batch: int) -> Denoiser:
        """Returns a fresh function from r and sigma to the posterior mean and variance, for one run.

        All four arrays have the shape (batch, *shape). The function is called once in each iteration, and may keep and
        learn what it likes between calls. A solve may make several runs, some of them at the same time.
        """
        raise self._lacks("start(self, shape, batch)")

    def moments(self) -> tuple[complex, float]:
        """Returns the mean and variance to start from. A variance of 0 leaves the scale to the data."""
        return 0, 0


class Origin(Prior):
    """The point 0: the imaginary part of a prior on the real line."""

    def denoise(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals]:
        return np.zeros_like(r), np.zeros_like(sigma)

    def moments(self) -> tuple[complex, float]:
        return 0, 0

    def is_real(self) -> bool:
        return True

    def sample(self, n: int, rng: np.random.Generator) -> Complexes:
        return np.zeros(n, np.complex128)

    def components(self) -> Sequence[Component]:
        return [Component(1, 0, 0)]
