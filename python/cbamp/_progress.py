"""The line that says how long work is getting on."""

import shutil
import sys
from typing import Any, Optional


class Progress:
    """Draws in a notebook's cell or on a terminal; with wanted=True, on any standard error."""

    def __init__(self, wanted: Optional[bool]) -> None:
        self._wanted = wanted
        self._display: Any = None
        self._width = 0

    def show(self, text: str) -> None:
        ipython = sys.modules.get("IPython")
        in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
        if self._wanted is None:
            self._wanted = in_notebook or sys.stderr is not None and sys.stderr.isatty()
        if not self._wanted:
            return
        if not in_notebook:
            text = text[:shutil.get_terminal_size().columns - 1]  # a wrapped line could not be rewritten
            print(text.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        elif self._display is None:
            self._display = sys.modules["IPython"].display.display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": text}, raw=True)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            self.show("")
