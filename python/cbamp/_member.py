"""What priors and likelihoods have in common."""

import dataclasses
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complexfloating[Any, Any]]
Reals = NDArray[np.floating[Any]]
Values = dict[str, Any]  # parameters, by the names of their fields


def param(summary: str, default: Any = None) -> Any:
    """Declares a parameter, with its line in `ampctl prior list` or `ampctl likelihood list`.

    One with no default must be given. One whose default is "learn" is learned unless it is given.
    """
    return dataclasses.field(default=default, metadata={"summary": summary})


class Member:
    """A member of a family that a SPEC can name."""

    name: ClassVar[str]  # in a SPEC

    def validate(self) -> None:
        """Raises ValueError if the parameters are impossible."""

    def is_real(self) -> bool:
        """Says whether a prior lies on the real line, or a likelihood sees the real part alone.

        By default it is the value of a parameter named real.
        """
        return bool(getattr(self, "real", False))

    @classmethod
    def _lacks(cls, method: str) -> NotImplementedError:
        return NotImplementedError(f"give the class {cls.__name__} the method {method}")
