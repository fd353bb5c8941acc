"""One run of ampctl --front-end, and the pipes and files that it needs."""

import contextlib
import io
import json
import os
import queue
import subprocess
import tempfile
import threading
from typing import IO, Any, Callable, Iterator, Optional, Union

import numpy as np

from . import _arrays
from ._program import find_program, program_environment

GRACE_SECONDS = 0.6  # ampctl takes at most 0.4 to end once its input has
POLL_SECONDS = 0.1  # Windows delivers Ctrl-C only between waits


def _has_pipes(descriptor: int) -> bool:
    """Says whether another program can open a pipe by a path. Otherwise arrays go through files."""
    return os.name == "posix" and os.path.exists(f"/dev/fd/{descriptor}")


class Process(contextlib.ExitStack):
    """However its with block ends, no process, thread or file is left."""

    def __init__(self) -> None:
        super().__init__()
        self.status: Optional[int] = None
        self._child: "Optional[subprocess.Popen[bytes]]" = None
        self._starting, self._ended = threading.Lock(), False
        self._lines: "queue.SimpleQueue[Union[bytes, Exception]]" = queue.SimpleQueue()
        self._inherited: list[IO[bytes]] = []
        self._writers: list[tuple[IO[bytes], Any]] = []
        self._threads: list[threading.Thread] = []
        self._output, self._printed = "", b""

    def _path(self, name: str) -> str:
        return os.path.join(self.enter_context(tempfile.TemporaryDirectory(prefix="cbamp-")), name)

    def _pipe(self) -> Optional[tuple[IO[bytes], IO[bytes]]]:
        reading, writing = os.pipe()
        ends = self.enter_context(open(reading, "rb")), self.enter_context(open(writing, "wb"))
        return ends if _has_pipes(reading) else None

    def input(self, array: Any) -> str:
        """Returns the path at which ampctl will find an array."""
        if ends := self._pipe():
            self._inherited.append(ends[0])
            self._writers.append((ends[1], array))
            return f"/dev/fd/{ends[0].fileno()}"
        with open(self._path("array"), "wb") as file:
            _arrays.write(file, array)
        return file.name

    def output(self) -> str:
        """Returns the path at which ampctl is to write what arrays will return."""
        self._output = self._path("result.npz")
        if self._pipe():
            with contextlib.suppress(OSError):  # a plain file will do, though ampctl then waits for the disk
                os.symlink("/dev/stdout", self._output)
        return self._output

    def events(self, arguments: list[str]) -> Iterator[tuple[str, Any]]:
        """Runs ampctl to its end."""
        # Ctrl-C strikes only the main thread. There it could leave a process started, and its handle lost.
        self.callback(self._end)
        threading.Thread(target=self._start, args=[arguments], daemon=True).start()
        while True:
            try:
                line = self._lines.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(line, Exception):
                raise line
            if not line:
                break
            try:
                (event,) = json.loads(line).items()
            except (ValueError, AttributeError):
                event = "crash", line.decode(errors="replace")
            yield event
        assert self._child
        self.status = self._child.wait()
        self._end()

    def _start(self, arguments: list[str]) -> None:
        try:
            with self._starting:
                if not self._ended:
                    self._launch(arguments)
        except Exception as error:
            self._lines.put(error)

    def _launch(self, arguments: list[str]) -> None:
        program = find_program()
        self._child = subprocess.Popen(
            [program, *arguments, "--front-end", "--json"], env=program_environment(program),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            pass_fds=[end.fileno() for end in self._inherited],
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0))
        for end in self._inherited:
            end.close()
        self._thread(self._read_lines, self._child.stderr)
        self._thread(self._read_output, self._child.stdout)
        for writer in self._writers:
            self._thread(_send, *writer)

    def reply(self, line: str) -> None:
        assert self._child and self._child.stdin
        self._child.stdin.write(line.encode())
        self._child.stdin.flush()

    def arrays(self) -> dict[str, Any]:
        """Returns the arrays that ampctl wrote, if it did."""
        if not self._printed and (os.path.islink(self._output) or not os.path.exists(self._output)):
            return {}
        with np.load(io.BytesIO(self._printed) if self._printed else self._output) as arrays:
            return dict(arrays)

    def _thread(self, target: Callable[..., None], *args: Any) -> None:
        thread = threading.Thread(target=target, args=args, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _read_lines(self, stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                self._lines.put(line)
        self._lines.put(b"")

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream:
            self._printed = stream.read()

    def _end(self) -> None:
        with self._starting:
            self._ended = True
        if self._child is None:
            return
        assert self._child.stdin
        try:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._child.stdin.close()
                self._child.wait(GRACE_SECONDS)
        finally:
            self._child.kill()
            self._child.wait()
        for thread in self._threads:
            thread.join()


def _send(pipe: IO[bytes], array: Any) -> None:
    with contextlib.suppress(BrokenPipeError), pipe:  # ampctl says why it stopped reading
        _arrays.write(pipe, array)
