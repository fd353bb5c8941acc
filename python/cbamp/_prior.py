"""What the author of a prior implements."""

import dataclasses
from typing import Any, ClassVar, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complexfloating[Any, Any]]
Reals = NDArray[np.floating[Any]]
Values = dict[str, Any]  # parameters, by the names of their fields


def param(summary: str, default: Any = None) -> Any:
    """Declares a parameter, with its line in `ampctl prior list`.

    One with no default must be given. One whose default is "learn" is learned unless it is given.
    """
    return dataclasses.field(default=default, metadata={"summary": summary})


class Component(NamedTuple):
    """A normal distribution, or a point if var is 0. It is circular, unless the prior is real."""

    weight: float
    mean: complex
    var: float


class Prior:
    """The distribution p0 of each entry of x.

    A subclass is a frozen dataclass whose fields (float, complex, int, bool or str) are the parameters of its SPEC, and
    whose docstring is its summary. It must have denoise and moments. Methods may run in several threads at once.
    A variance is always that of the whole complex number, E|x - mean|².
    """

    name: ClassVar[str]  # in a SPEC

    def denoise(self, r: Complexes, sigma: Reals) -> tuple[Complexes, Reals]:
        """Returns, entry by entry, the mean and variance of p0(x) exp(-|x - r|²/sigma)."""
        raise self._lacks("denoise(self, r, sigma)")

    def moments(self) -> tuple[complex, float]:
        """Returns the mean and variance of p0."""
        raise self._lacks("moments(self)")

    def validate(self) -> None:
        """Raises ValueError if the parameters are impossible."""

    def is_real(self) -> bool:
        """Says whether p0 lies on the real line: by default, the value of a parameter named real."""
        return bool(getattr(self, "real", False))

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

    @classmethod
    def _lacks(cls, method: str) -> NotImplementedError:
        return NotImplementedError(f"give the class {cls.__name__} the method {method}")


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
