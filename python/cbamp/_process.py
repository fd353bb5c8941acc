"""One run of ampctl --front-end, and the pipes and files that it needs."""

import contextlib
import os
import queue
import subprocess
import tempfile
import threading
from typing import IO, Any, Callable, Iterator, Optional, Union

from . import _arrays, _events
from ._program import find_program, program_environment

GRACE_SECONDS = 0.6  # ampctl takes at most 0.4 to end once its input has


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
        self._replying = threading.Lock()
        self._events: "queue.SimpleQueue[Union[_events.Event, Exception, None]]" = queue.SimpleQueue()
        self._inherited: list[IO[bytes]] = []
        self._writers: list[tuple[IO[bytes], Any]] = []
        self._threads: list[threading.Thread] = []

    def _pipe(self) -> Optional[tuple[IO[bytes], IO[bytes]]]:
        reading, writing = os.pipe()
        ends = self.enter_context(open(reading, "rb")), self.enter_context(open(writing, "wb"))
        return ends if _has_pipes(reading) else None

    def input(self, keyword: str, array: Any) -> str:
        """Returns the path at which ampctl will find an array."""
        if ends := self._pipe():
            self._inherited.append(ends[0])
            self._writers.append((ends[1], array))
            return f"/dev/fd/{ends[0].fileno()}"
        folder = self.enter_context(tempfile.TemporaryDirectory(prefix="cbamp-"))
        with open(os.path.join(folder, keyword), "wb") as file:
            _arrays.write(file, array)
        return file.name

    def events(self, arguments: list[str]) -> Iterator[_events.Event]:
        """Runs ampctl to its end."""
        # Ctrl-C strikes only the main thread. There it could leave a process started, and its handle lost.
        self.callback(self._end)
        threading.Thread(target=self._start, args=[arguments], daemon=True).start()
        while True:
            try:
                event = self._events.get(timeout=_events.POLL_MILLISECONDS / 1000)
            except queue.Empty:
                continue
            if isinstance(event, Exception):
                raise event
            if event is None:
                break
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
            self._events.put(error)

    def _launch(self, arguments: list[str]) -> None:
        program = find_program()
        self._child = subprocess.Popen(
            [program, *arguments], env=program_environment(program),
            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
            pass_fds=[end.fileno() for end in self._inherited],
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0))
        for end in self._inherited:
            end.close()
        self._thread(self._read_events, self._child.stderr)
        for writer in self._writers:
            self._thread(_send, *writer)

    def reply(self, data: bytes) -> None:
        assert self._child and self._child.stdin
        with self._replying, contextlib.suppress(OSError, ValueError):  # ampctl may have ended
            self._child.stdin.write(data)
            self._child.stdin.flush()

    def _thread(self, target: Callable[..., None], *args: Any) -> None:
        thread = threading.Thread(target=target, args=args, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _read_events(self, stream: IO[bytes]) -> None:
        with stream:
            for event in _events.read(stream):
                self._events.put(event)
        self._events.put(None)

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
