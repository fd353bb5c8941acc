"""Arrays on their way to ampctl, in the formats of NumPy and SciPy."""

import ctypes
import sys
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

PIECE_BYTES = 1 << 20  # also the most that Linux lets a pipe hold


def checked(name: str, value: Any) -> Any:
    """Returns a SciPy sparse array, or a NumPy array of numbers. An entry that is masked becomes NaN."""
    sparse = sys.modules.get("scipy.sparse")
    if sparse and sparse.issparse(value):
        if value.ndim != 2:
            return checked(name, value.toarray())
        return _narrowed(value if value.format in ("csr", "csc") else value.tocsr())
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array: {error}") from None
    if array.dtype.kind not in "biufc":
        what = f"an array of {array.dtype}" if array.ndim else f"an object of type {type(value).__name__}"
        raise ValueError(f"{name} must be an array of numbers, not {what}")
    mask = getattr(value, "_mask", False) if isinstance(value, np.ndarray) else False
    return _narrowed(np.where(mask, np.nan, array) if np.any(mask) else array)


def _narrowed(array: Any) -> Any:
    """Spares ampctl long doubles, whose layout depends on the processor."""
    double = {"g": np.float64, "G": np.complex128}.get(array.dtype.char)
    return array.astype(double) if double else array


def write(file: IO[bytes], array: Any) -> None:
    """Writes what checked returned, with no second copy in memory."""
    if not isinstance(array, np.ndarray):
        sys.modules["scipy.sparse"].save_npz(file, array, compressed=False)
        return
    header = np.lib.format.header_data_from_array_1_0(array)
    header["descr"] = array.dtype.str
    np.lib.format.write_array_header_1_0(file, header)
    array = np.atleast_1d(array.T if header["fortran_order"] else array)
    if array.flags.c_contiguous:
        array = array.reshape(-1).view(np.uint8)
        if array.nbytes > PIECE_BYTES and sys.platform == "linux":
            array = array[_lend(file, array):]
    step = max(1, PIECE_BYTES // max(1, array[:1].nbytes))
    for start in range(0, len(array), step):
        file.write(array[start:start + step].tobytes())


def _lend(pipe: IO[bytes], data: NDArray[np.uint8]) -> int:
    """Lets a pipe's reader copy straight from data, which saves a copy. Returns how many bytes the system took."""
    set_pipe_size = 1031  # F_SETPIPE_SZ
    libc, sent = ctypes.CDLL(None), 0
    libc.vmsplice.restype = ctypes.c_ssize_t
    pipe.flush()
    libc.fcntl(pipe.fileno(), set_pipe_size, PIECE_BYTES)
    while sent < len(data):
        span = (ctypes.c_size_t * 2)(data.ctypes.data + sent, len(data) - sent)
        count = libc.vmsplice(pipe.fileno(), span, ctypes.c_size_t(1), 0)
        if count <= 0:
            break
        sent += count
    return sent
