"""What ampctl tells a front end, whether from its own process or from the shared library."""

import functools
import io
import json
from typing import IO, Any, Iterator

import numpy as np
from numpy.typing import NDArray

Event = tuple[str, Any, bytes]  # its kind, its value, and the bytes that follow it

RETURNED = "front-end.npz"  # the output whose arrays come as events
POLL_MILLISECONDS = 100  # Ctrl-C is noticed between waits


def read(stream: IO[bytes]) -> Iterator[Event]:
    for line in stream:
        try:
            ((kind, value),) = json.loads(line.decode()).items()
        except (ValueError, AttributeError):
            kind, value = "crash", line.decode(errors="replace")
        yield kind, value, stream.read(value["size"]) if kind in ("array", "call") else b""


def reply(call: int, code: int, data: bytes) -> bytes:
    return b'{"call":%d,"code":%d,"size":%d}\n%b' % (call, code, len(data), data)


def array(npy: bytes) -> NDArray[Any]:
    start = 10 + int.from_bytes(npy[8:10], "little")
    shape, _, dtype = _header(npy[:start])
    return np.ndarray(shape, dtype, npy, start).copy()


@functools.lru_cache(maxsize=64)  # parsing one takes a tenth as long as a small solve
def _header(header: bytes) -> Any:
    return np.lib.format.read_array_header_1_0(io.BytesIO(header[8:]))
