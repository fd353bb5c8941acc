"""What the author of a prior implements."""

import dataclasses
import re
from typing import Any, Callable, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._member import Complexes, Member, Reals, Values, param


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
        """Returns, entry by entry, the mean and variance of p0(x) exp(-|x - r|²/sigma).

        In a real model, sigma is twice the variance of the noise in r.
        """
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

    def sample_signal(self, shape: tuple[int, ...], batch: int, rng: np.random.Generator) -> Complexes:
        """Returns one draw of the shape (batch, *shape), using no randomness but rng's."""
        raise self._lacks("sample_signal(self, shape, batch, rng)")


Estimate = Callable[[NDArray[Any], float], Any]


@dataclasses.dataclass(frozen=True)
class Function(Prior):
    """a function that denoises

    f(r, variance) returns an estimate of x from r, which is x plus white noise with E|r - x|² = variance. r has the
    signal's shape, and is real in a real model. A plain function will do as a prior; this is for real=True, which
    says that x is real although A or y is complex.
    """

    f: Estimate
    real: bool = param("true says that x is real", default=False)

    def title(self) -> str:
        """Returns the name of f as a SPEC would spell it, or nothing."""
        return "-".join(re.findall(r"[a-z][a-z0-9]*", str(getattr(self.f, "__name__", "")).lower()))

    def moments(self) -> tuple[complex, float]:
        return 0, 0

    def estimate(self, r: Complexes, variance: float) -> NDArray[Any]:
        result = self.f(r.real.copy() if self.real else r, variance)
        if result is None or isinstance(result, tuple):
            what = "None; is a return missing?" if result is None else "a tuple"
            raise TypeError(f"f(r, variance) must return the estimate alone, not {what}")
        estimate = _arrays.dense("the estimate", result)
        if estimate.squeeze().shape != r.squeeze().shape and estimate.shape != (r.size,):
            raise ValueError(f"the estimate has the shape {estimate.shape}, but r has {r.shape}")
        return estimate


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
