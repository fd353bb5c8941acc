"""MIMO detection. A stack goes to ampctl in pieces, so that no copy on the way grows with it."""

import math
import re
import warnings
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays
from ._call import call
from ._member import Complexes, Reals
from ._results import Record, SolverWarning

PIECE_ENTRIES = 1 << 20  # of the channels and the LLRs
LEAST_PIECE = 1024  # vectors, to keep every core busy

Shape = tuple[int, ...]


class Detection(Record):
    """What detect found.

    Attributes:
        llr: log P(1)/P(0) of each bit, as […, N, bits]. They are extrinsic: any prior_llr is taken out.
        symbols: The likeliest point of each stream, as […, N].
        indices: Its bits as an integer, the first the most significant.
        skipped: The flat indices of the vectors whose input holds NaN or Inf. They have LLRs of 0 and indices of -1.
    """

    llr: Reals
    symbols: Complexes
    indices: NDArray[np.int64]
    skipped: list[int]


def _fits(shape: Shape, stack: Shape) -> bool:
    return len(shape) <= len(stack) and all(size in (1, whole) for size, whole in zip(shape[::-1], stack[::-1]))


def _noise(noise: NDArray[Any], stack: Shape, m: int) -> tuple[str, NDArray[Any]]:
    """Returns the keyword that the noise's shape stands for, and the noise in the shape of that."""
    square = noise.shape[-2:] == (m, m) and _fits(noise.shape[:-2], stack)
    real = np.isrealobj(noise) or not square and not noise.imag.any()
    if real and _fits(noise.shape, stack):
        if square and m > 1 and np.allclose(noise, noise.swapaxes(-1, -2), atol=0):
            raise ValueError(f"noise has the shape {noise.shape}, which may be a covariance or a variance for each "
                             "vector. Pass the first as noise_covariance, and the second as noise[..., None]")
        return "noise", noise.real
    if square:
        return "noise_covariance", noise
    if real and noise.shape == (*stack, 1):
        return "noise", noise.real[..., 0]
    raise ValueError(f"noise has the shape {noise.shape}, but must be a real variance, one for each of the {stack} "
                     f"vectors, or a covariance that ends in {(m, m)}")


def _piece(array: NDArray[Any], axes: int, stack: Shape, start: int, end: int, shareable: bool) -> NDArray[Any]:
    """Returns the values, each of so many axes, of a run of the flattened stack; or one for all, if that will do."""
    each = array.shape[array.ndim - axes:]
    if shareable and array.size == math.prod(each):
        return array.reshape(each)
    whole = np.broadcast_to(array, stack + each)
    if whole.flags.c_contiguous:
        return whole.reshape(-1, *each)[start:end]
    return np.asarray(whole[np.unravel_index(np.arange(start, end), stack)] if stack else whole[None])


def detect(
    H: ArrayLike, y: ArrayLike, noise: Optional[ArrayLike] = None, order: int = 16, *,
    noise_covariance: Optional[ArrayLike] = None, prior_llr: Optional[ArrayLike] = None,
    branches: Optional[int] = None, threads: Optional[int] = None,
) -> Detection:
    """Detects the QAM symbols x of a stack of small problems y = Hx + w, with an LLR for each bit.

    Symbols have unit power and the labels of 3GPP TS 38.211. The leading axes of the arrays broadcast.

    Args:
        H: The channels, as […, M, N], or [M, N] for all.
        y: The received vectors, as […, M].
        noise: The variance E|w|² at each antenna: one, or one for each vector. Or a covariance, as [M, M] or […, M, M].
        order: The number of points: 4, 16, 64, 256 or 1024.
        noise_covariance: In place of noise, a covariance whose shape could be taken for the stack's.
        prior_llr: A decoder's LLRs, as […, N, bits].
        branches: The most further runs of EP for a vector; 64 by default, and 0 for plain EP.
        threads: The most to use.

    Raises:
        ValueError: The input is bad.

    Warns:
        SolverWarning: Some vectors hold NaN or Inf, and were skipped.
    """
    h, received = _arrays.dense("H", H), _arrays.dense("y", y)
    if h.ndim < 2 or received.shape[-1:] != h.shape[-2:-1] or 0 in h.shape[-2:]:
        raise ValueError(f"H must be […, M, N] and y […, M], but their shapes are {h.shape} and {received.shape}")
    if order not in (4, 16, 64, 256, 1024):
        raise ValueError(f"order is the number of points, which must be 4, 16, 64, 256 or 1024, not {order!r}")
    if (noise is None) == (noise_covariance is None):
        raise ValueError("detect needs the noise, either as noise or as noise_covariance")
    try:
        stack = np.broadcast_shapes(h.shape[:-2], received.shape[:-1])
    except ValueError:
        raise ValueError(f"the stacks of H, {h.shape[:-2]}, and y, {received.shape[:-1]}, do not broadcast") from None
    (m, n), bits, count = h.shape[-2:], int(order).bit_length() - 1, math.prod(stack)

    inputs = {"A": (h, 2), "y": (received, 1)}
    if noise is not None:
        keyword, array = _noise(_arrays.dense("noise", noise), stack, m)
        inputs[keyword] = array, 0 if keyword == "noise" else 2
    for keyword, given, each in ("noise_covariance", noise_covariance, (m, m)), ("prior_llr", prior_llr, (n, bits)):
        if given is not None:
            array = _arrays.dense(keyword, given)
            if array.shape[-2:] != each or not _fits(array.shape[:-2], stack):
                raise ValueError(f"{keyword} has the shape {array.shape}, but must broadcast to {stack + each}")
            inputs[keyword] = array, 2
    if m == 1 and "noise_covariance" in inputs:
        inputs["noise"] = inputs.pop("noise_covariance")[0][..., 0, 0].real, 0

    found = {"llr": np.empty((count, n, bits)), "symbols": np.empty((count, n), complex),
             "indices": np.empty((count, n), np.int64)}
    skipped: list[int] = []
    starts = range(0, count, max(LEAST_PIECE, PIECE_ENTRIES // (n * (m + bits))))
    starts = starts[:-1] if count > 1 and starts[-1] == count - 1 else starts  # a lone variance would stand for all
    for start, end in zip(starts, [*starts[1:], count]):
        piece = {keyword: _piece(array, axes, stack, start, end, keyword not in ("y", "prior_llr"))
                 for keyword, (array, axes) in inputs.items()}
        try:
            keys = call("detect", {**piece, "order": int(order), "branches": branches, "threads": threads,
                                   "progress": False}, writes_arrays=True)
        except ValueError as error:
            raise ValueError(re.sub(r"(?<=vector )\d+", lambda k: str(start + int(k[0])), str(error))) from None
        for name, array in found.items():
            array[start:end] = keys[name]
        skipped += [start + k for k in keys["skipped"]]
    if skipped:
        places = ", ".join(str([int(k) for k in np.unravel_index(flat, stack or 1)]) for flat in skipped[:10])
        warnings.warn(SolverWarning(
            f"{len(skipped)} of {count} vectors have NaN or Inf in their input, and got LLRs of 0 and indices of -1. "
            f"They are {places}{', …' * (len(skipped) > 10)}", "skipped-vectors"), stacklevel=2)
    return Detection({**{name: array.reshape(stack + array.shape[1:]) for name, array in found.items()},
                      "skipped": skipped})
