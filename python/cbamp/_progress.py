"""The line that says how long work is getting on."""

import shutil
import sys
from typing import Any, Optional


class Progress:
    """Draws in a notebook's cell or on a terminal; with wanted=True, on any standard error."""

    def __init__(self, wanted: Optional[bool]) -> None:
        ipython = sys.modules.get("IPython")
        self._in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._wanted = self._in_notebook or is_terminal if wanted is None else wanted
        self._display: Any = None
        self._width = 0

    def show(self, text: str) -> None:
        if not self._wanted:
            return
        if not self._in_notebook:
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
