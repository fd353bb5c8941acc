"""A call as a command line, and the command's outcome as values, warnings and exceptions."""

import os
import reprlib
import signal
import sys
import warnings
from typing import Any, Mapping

import numpy as np

from . import _arrays
from ._likelihood import Likelihood
from ._objects import Objects
from ._prior import Prior
from ._process import Process
from ._progress import Progress
from ._results import Error, SolverWarning
from ._wording import Wording

UNTRUSTED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # ampctl's exit statuses

FLAGS = {"A": "matrix", "y": "measurements"}  # any other keyword is its flag, with _ for -
ARRAYS = ("rows", "truth", "noise_rows")  # for any other keyword, an array with one entry is a number
REPEATED = ("plugin", "plugin_sha256")


def _plain(keyword: str, value: Any) -> Any:
    """Returns a value as the text that its flag takes, or as an array."""
    if keyword in FLAGS:
        return _arrays.checked(keyword, value)
    if isinstance(value, (np.generic, np.ndarray)) and value.dtype.kind == "U" and value.size == 1:
        value = value.item()
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if type(value) not in (bool, int, float):
        try:
            array = _arrays.checked(keyword, value)
        except ValueError:
            if keyword in ARRAYS:
                raise
            raise ValueError(f"{keyword} cannot be this {type(value).__name__}: {reprlib.repr(value)}") from None
        if keyword in ARRAYS or not isinstance(array, np.ndarray) or array.size != 1:
            return array
        value = array.item()
        value = value.real if isinstance(value, complex) and not value.imag else value
    return str(value).lower() + ("s" if keyword == "plugin_timeout" else "")


def _arguments(keywords: Mapping[str, Any], process: Process, objects: Objects) -> tuple[list[str], dict[str, str]]:
    """Returns the flags, and the keyword of each array by its path."""
    arguments, paths = [], {}
    for keyword, given in keywords.items():
        kind = next((kind for kind in (Prior, Likelihood) if keyword.endswith(kind.__name__.lower())), None)
        if given is None:
            continue
        for value in given if keyword in REPEATED and isinstance(given, (list, tuple)) else [given]:
            if kind and not isinstance(value, str):
                if not issubclass(value if isinstance(value, type) else type(value), kind):
                    raise ValueError(f"{keyword} must be a SPEC, or an object of a subclass of cbamp.{kind.__name__}, "
                                     f"not of {type(value).__name__}")
                value = objects.add(keyword, value)
            text = _plain(keyword, value)
            if not isinstance(text, str):
                text = process.input(text)
                paths[text] = keyword
            arguments.append(f"--{FLAGS.get(keyword, keyword).replace('_', '-')}={text}")
    if objects.families:
        arguments += ["--plugin=-", "--plugin-sha256=any"][:2 if keywords.get("plugin_sha256") else 1]
    return arguments, paths


def call(command: str, keywords: Mapping[str, Any], writes_arrays: bool = False) -> dict[str, Any]:
    """Returns the keys of the command's JSON, with its arrays. Only a public function may call it."""
    keywords = dict(keywords)
    progress, objects = Progress(keywords.pop("progress")), Objects()
    events: dict[str, list[Any]] = {"result": [], "warning": [], "error": [], "crash": []}
    with Process() as process:
        process.callback(progress.clear)
        process.callback(objects.close)
        arguments, paths = _arguments(keywords, process, objects)
        if writes_arrays:
            arguments.append("--output=" + process.output())
        for kind, value in process.events(command.split() + arguments):
            if kind == "progress":
                progress.show(Wording(paths, ())(value))
            elif kind == "serve":
                process.reply(objects.serve(value))
            elif kind == "output":
                progress.clear()
                print(value, end="", file=sys.stderr)
            elif kind in events:
                events[kind].append(value)
        status = process.status
        arrays = process.arrays() if writes_arrays and events["result"] else {}

    if status in (INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt
    reword = Wording(paths, {"centered", *(key for key, value in keywords.items() if isinstance(value, bool))})
    keys = reword.within(events["result"][0]) if events["result"] else {}
    failure = reword("\n".join(events["error"]))
    if status == BAD_INPUT and failure:
        raise ValueError(failure)
    codes = dict(zip(keys.get("warnings", ()), keys.get("warning_codes", ())))
    for message in map(reword, events["warning"]):
        warnings.warn(SolverWarning(message, codes.get(message, "")), stacklevel=3)
    if status not in (0, UNTRUSTED) or not keys or writes_arrays and not arrays:
        raise Error(failure or f"ampctl ended with status {status}\n{''.join(events['crash'])}".strip())
    if failure:
        warnings.warn(SolverWarning(failure, "failed"), stacklevel=3)
    return {**keys, **arrays}
