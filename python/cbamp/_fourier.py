"""The operator that is never stored."""

import dataclasses
from typing import Any, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike


@dataclasses.dataclass(frozen=True, eq=False)
class Fourier:
    """Rows of the unitary DFT, to pass to solve as A: y = numpy.fft.fftn(x, norm="ortho").ravel()[rows] + w.

    Attributes:
        shape: Of x: a length, or up to three.
        rows: Row-major indices, or a mask of that shape, for which y is spectrum[mask].
        centered: The transform is fftshift(fftn(ifftshift(x))), and rows refers to that array.
        index_base: 1 if the indices count from 1.
        trajectory: In place of rows, M×D frequencies off the grid, in cycles across the field of view.
        maps: The sensitivities of receiver coils: the shape of x, then coils, then sets if there are several.
            y is then M×coils, or the whole k-space, whose zeros can stand for rows.
    """

    shape: Union[int, Sequence[int]]
    rows: Optional[ArrayLike] = None
    centered: bool = False
    index_base: Optional[int] = None
    trajectory: Optional[ArrayLike] = None
    maps: Optional[ArrayLike] = None

    def _keywords(self) -> dict[str, Any]:
        rows = self.rows
        if isinstance(rows, tuple) and np.ndim(rows) == 2:
            raise ValueError("rows must be flat indices or a mask, not a tuple of coordinates; "
                             "pass the mask, or numpy.flatnonzero(mask)")
        return {"fourier": "x".join(map(str, np.ravel(self.shape))),
                "rows": None if rows is None else np.atleast_1d(rows),
                "centered": self.centered, "index_base": self.index_base,
                "trajectory": self.trajectory, "maps": self.maps}
