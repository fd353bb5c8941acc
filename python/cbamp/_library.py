"""One run of ampctl in this process, through the shared library that the wheel carries."""

import ctypes
import functools
import io
import itertools
import os
import sys
import threading
from typing import Any, Iterator, Optional

import numpy as np
from numpy.typing import NDArray

from . import _events
from ._program import PACKAGE, program_environment

if sys.platform == "linux":
    import resource

PATH = os.path.join(PACKAGE, "libampctl" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so"))
GRACE_MILLISECONDS = 400

# Those that Go may still be at work on, which keeps their arrays alive.
_running: "set[Session]" = set()


class Library:
    """Go's runtime, which can be neither unloaded nor used after a fork."""

    owner: Optional[int] = None  # the process that has loaded it

    def __init__(self) -> None:
        Library.owner = os.getpid()
        library = ctypes.CDLL(PATH)  # whose functions release the interpreter's lock

        def declare(name: str, result: Any, *arguments: Any) -> Any:
            return ctypes.CFUNCTYPE(result, *arguments)(("cbamp_" + name, library))

        number, pointer, size, integer = ctypes.c_int64, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
        self.start = declare("start", integer, number, pointer, size, pointer)
        self.wait = declare("wait", size, number, integer)
        self.read = declare("read", None, number, pointer, size)
        self.reply = declare("reply", None, number, pointer, size)
        self.stop = declare("stop", integer, number, integer)
        self._set_environment = declare("environment", None, pointer, size)
        self._environment: Any = None
        self._has_run_plugins = False
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(_running))  # not even the interpreter's end may free it

    def copy_environment(self, runs_plugins: bool) -> None:
        self._has_run_plugins |= runs_plugins
        variables = getattr(os.environ, "_data", os.environ)  # which compares in a fiftieth of the time
        if (variables, self._has_run_plugins) != self._environment:
            copy = dict(variables), self._has_run_plugins
            wanted = program_environment() if self._has_run_plugins else dict(os.environ)
            text = os.fsencode("\0".join(map("=".join, wanted.items())))
            self._set_environment(text, len(text))
            self._environment = copy


@functools.lru_cache(maxsize=None)
def _load() -> Optional[Library]:
    try:
        return Library()
    except (OSError, AttributeError):  # it was not built, or is for another C library
        return None


def find_library() -> Optional[Library]:
    """Returns None where the command has to be run instead."""
    if os.environ.get("AMPCTL") or Library.owner not in (None, os.getpid()):
        return None
    if sys.platform == "linux":  # Go ends the process in which it reaches such a limit
        for limit in resource.RLIMIT_AS, resource.RLIMIT_DATA:
            if resource.getrlimit(limit)[0] != resource.RLIM_INFINITY:
                return None
    return _load()


class Session:
    """Offers what a Process does."""

    # Arrays are named by a slot that no other session has. Slots are used again, so that names repeat and caches work.
    _free_slots: list[int] = []
    _new_slots = itertools.count(1)

    def __init__(self, library: Library) -> None:
        self.status: Optional[int] = None
        self._library = library
        self._arrays: list[NDArray[Any]] = []
        self._descriptions: list[str] = []
        try:
            self._slot = self._free_slots.pop()
        except IndexError:
            self._slot = next(self._new_slots)

    def __enter__(self) -> None:
        pass

    def input(self, keyword: str, array: Any) -> str:
        """Returns the name by which ampctl will find an array."""
        name = f"{keyword}#{self._slot}"
        if isinstance(array, np.ndarray):
            by_columns = not array.flags.c_contiguous and abs(array.strides[0]) < abs(array.strides[-1])
            self._share(name, np.asarray(array, order="F" if by_columns else "C"), array.shape, by_columns)
        else:
            self._share(name, np.ascontiguousarray(array.data[:len(array.indices)]), array.shape, array.format == "csc")
            for places in array.indptr, array.indices:
                self._share("", np.ascontiguousarray(places), places.shape, False)
        return name

    def _share(self, name: str, data: NDArray[Any], shape: tuple[int, ...], by_columns: bool) -> None:
        self._arrays.append(data)
        self._descriptions.append(
            f'{{"Name":"{name}","Type":"{data.dtype.str}","Shape":[{",".join(map(str, shape))}],'
            f'"ByColumns":{"true" if by_columns else "false"},"Size":{data.nbytes}}}')

    def events(self, arguments: list[str]) -> Iterator[_events.Event]:
        """Runs the command to its end."""
        library, number = self._library, id(self)
        line = os.fsencode("\0".join([f"[{','.join(self._descriptions)}]", *arguments]))
        if line.count(0) != len(arguments):
            raise ValueError("embedded null byte")
        library.copy_environment(b"\0--plugin=" in line.replace(b"\0--plugin=-calls", b""))
        pointers = (ctypes.c_void_p * len(self._arrays))(*[array.ctypes.data for array in self._arrays])
        _running.add(self)
        if not library.start(number, line, len(line), pointers):
            raise ImportError(f"{PATH} belongs to another release of cbamp")
        while self.status is None:
            if size := library.wait(number, _events.POLL_MILLISECONDS):
                events = bytearray(size)
                library.read(number, ctypes.byref(ctypes.c_char.from_buffer(events)), size)
                for event in _events.read(io.BytesIO(events)):
                    if event[0] == "exit":
                        self.status = event[1]
                    yield event

    def reply(self, data: bytes) -> None:
        if Library.owner == os.getpid():  # a prior's method may have forked
            self._library.reply(id(self), data, len(data))

    def __exit__(self, *_: object) -> None:
        if not self._release():  # the work ends at its next check, and the user need not wait for that
            threading.Thread(target=self._release_later, daemon=True).start()

    def _release_later(self) -> None:
        while not self._release():
            pass

    def _release(self) -> bool:
        if not self._library.stop(id(self), GRACE_MILLISECONDS):
            return False
        _running.discard(self)
        self._arrays.clear()
        self._free_slots.append(self._slot)
        return True
