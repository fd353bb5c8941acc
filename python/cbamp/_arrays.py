"""Arrays on their way to ampctl, in the formats of NumPy and SciPy."""

import ctypes
import reprlib
import sys
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

PIECE_BYTES = 1 << 20  # also the most that Linux lets a pipe hold


def checked(name: str, value: Any) -> Any:
    """Returns a SciPy sparse array, or a NumPy array of numbers. An entry that is masked or missing becomes NaN."""
    if type(value) is np.ndarray and value.dtype.char in "dD":
        return value
    if hasattr(value, "tocsr"):
        if value.ndim != 2:
            return checked(name, value.toarray() if hasattr(value, "toarray") else value.todense())
        is_scipy = sys.modules["scipy.sparse"].issparse(value)
        return _narrowed(value if is_scipy and value.format in ("csr", "csc") else value.tocsr())
    try:
        array = _as_array(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"{name} is not an array: {error}") from None
    if array.dtype.kind == "O":
        array = _from_objects(name, array)
    elif array.dtype.kind not in "biufc":
        if not np.can_cast(array.dtype, np.float64):  # as bfloat16 can
            what = f"an array of {array.dtype}" if array.ndim else f"an object of type {type(value).__name__}"
            raise ValueError(f"{name} must be an array of numbers, not {what}")
        array = array.astype(np.float64)
    mask = getattr(value, "_mask", False) if isinstance(value, np.ndarray) else False
    return _narrowed(np.where(mask, np.nan, array) if np.any(mask) else array)


def dense(name: str, value: Any) -> NDArray[Any]:
    array = checked(name, value)
    return array if isinstance(array, np.ndarray) else np.asarray(array.toarray())


def _as_array(value: Any) -> NDArray[Any]:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame) and not all(dtype == np.float64 for dtype in value.dtypes):
        kinds = {dtype.kind for dtype in value.dtypes}
        if kinds <= set("biufc"):  # asarray would make an object of each entry
            return np.stack([checked("a column", column) for _, column in value.items()]).T
    if hasattr(type(value), "resolve_conj"):  # a tensor of PyTorch, which may have a gradient or be on a device
        value = value.detach().cpu().resolve_conj().resolve_neg()
    elif hasattr(type(value), "__cuda_array_interface__") and hasattr(value, "get"):  # an array of CuPy
        value = value.get()
    return np.asarray(value)


def _from_objects(name: str, array: NDArray[Any]) -> NDArray[Any]:
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    values = np.empty(array.size, complex)
    for k, entry in enumerate(array.flat):
        try:
            if isinstance(entry, (str, bytes)):  # complex would parse it
                raise TypeError
            values[k] = np.nan if entry is None or entry is missing else complex(entry)
        except (TypeError, ValueError, OverflowError):
            what = "hold" if array.ndim else "be"
            raise ValueError(f"{name} must be an array of numbers, and cannot {what} this {type(entry).__name__}: "
                             f"{reprlib.repr(entry)}") from None
    return (values if values.imag.any() else values.real.copy()).reshape(array.shape)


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
