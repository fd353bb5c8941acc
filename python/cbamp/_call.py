"""A call as a command line, and the command's outcome as values, warnings and exceptions."""

import functools
import os
import reprlib
import signal
import sys
import warnings
from typing import Any, Mapping, Optional, Sequence, Union

import numpy as np

from . import _arrays, _events
from ._library import Session, find_library
from ._objects import Objects
from ._process import Process
from ._progress import Progress
from ._results import Error, SolverWarning
from ._wording import Wording

UNTRUSTED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # ampctl's exit statuses

FLAGS = {"A": "matrix", "y": "measurements", "priors": "prior"}  # any other keyword is its flag, with _ for -
DATA = ("A", "y", "r")  # never a file's name
# For any other keyword, an array with one entry is a number.
ARRAYS = ("rows", "trajectory", "maps", "truth", "noise_rows", "start", "start_variance", "profile", "signal")
MODELS = ("prior", "priors", "true_prior", "likelihood", "true_likelihood", "operator")
REPEATED = ("plugin", "plugin_sha256", "priors", "save")


def _plain(keyword: str, value: Any) -> Any:
    """Returns a value as the text that its flag takes, or as an array."""
    if keyword in DATA:
        return _arrays.checked(keyword, value)
    if keyword == "shape" and np.ndim(value) == 1:
        return "x".join(map(str, value))
    if type(value) not in (bool, int, float):
        if isinstance(value, (np.generic, np.ndarray)) and value.dtype.kind == "U" and value.size == 1:
            value = value.item()
        if isinstance(value, (str, os.PathLike)):
            return os.fsdecode(value)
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


def _arguments(
    keywords: Mapping[str, Any], run: Union[Session, Process], objects: Objects,
) -> tuple[list[str], dict[str, str]]:
    """Returns the flags, and the keyword of each array by its path."""
    arguments = ["--front-end", "--json"]
    paths: dict[str, str] = {}

    def place(parameter: str, array: Any) -> str:
        path = run.input(f"parameter{len(paths)}", array)
        paths[path] = parameter
        return path

    objects.place = place
    for keyword, given in keywords.items():
        for value in given if keyword in REPEATED and isinstance(given, (list, tuple)) else [given]:
            text = objects.add(keyword, value) if keyword in MODELS else _plain(keyword, value)
            if not isinstance(text, str):
                text = run.input(keyword, text)
                paths[text] = keyword
            arguments.append(f"--{FLAGS.get(keyword, keyword).replace('_', '-')}={text}")
    if objects.families:
        arguments += ["--plugin=-calls", "--plugin-sha256=any"][:2 if keywords.get("plugin_sha256") else 1]
    return arguments, paths


@functools.lru_cache(maxsize=256)
def _reworded(text: str, paths: tuple[tuple[str, str], ...], switches: tuple[str, ...]) -> str:
    return Wording(dict(paths), switches)(text)


class _RememberedWording(Wording):
    """Spares a call the rewording of a sentence that an earlier one had, as most have the same reason."""

    def __init__(self, paths: Mapping[str, str], switches: tuple[str, ...]) -> None:
        self._key = tuple(paths.items()), switches

    def __call__(self, text: str) -> str:
        return _reworded(text, *self._key)


def call(
    command: str, keywords: Mapping[str, Any], writes_arrays: bool = False, *,
    operands: Sequence[str] = (), objects: Optional[Objects] = None, names: Mapping[str, str] = {},
    in_process: bool = True,
) -> dict[str, Any]:
    """Returns the keys of the command's JSON, with its arrays. Only a public function may call it.

    The operands follow the flags, and may name the objects. In a message, each path in names is replaced.
    """
    keywords = {keyword: value for keyword, value in keywords.items() if value is not None}
    progress, objects = Progress(keywords.pop("progress", None)), objects or Objects()
    events: dict[str, list[Any]] = {"result": [], "warning": [], "error": [], "crash": []}
    arrays = {}
    library = find_library() if in_process else None
    run: Union[Session, Process] = Session(library) if library else Process()
    try:
        with run:
            arguments, paths = _arguments(keywords, run, objects)
            paths.update(names)
            if writes_arrays:
                arguments.append("--output=" + _events.RETURNED)
            for kind, value, data in run.events([*command.split(), *arguments, *operands]):
                if kind in events:
                    events[kind].append(value)
                elif kind == "array":
                    arrays[value["name"]] = data
                elif kind == "call":
                    objects.answer(value, data, run.reply)
                elif kind == "progress":
                    progress.show(Wording(paths, ())(value))
                elif kind == "output":
                    progress.clear()
                    print(value, end="", file=sys.stderr)
    finally:
        objects.close()
        progress.clear()

    status = run.status
    if status in (INTERRUPTED, -signal.SIGINT):
        raise KeyboardInterrupt
    reword = _RememberedWording(paths, ("centered", *[key for key, value in keywords.items() if type(value) is bool]))
    keys = reword.within(events["result"][0]) if events["result"] else {}
    failure = reword("\n".join(events["error"]))
    if status == BAD_INPUT and failure:
        raise ValueError(failure)
    codes = dict(zip(keys.get("warnings", ()), keys.get("warning_codes", ())))
    raw = events["result"][0] if events["result"] else {}
    worded = dict(zip(raw.get("warnings", ()), keys.get("warnings", ())))
    for message in (worded.get(text) or reword(text) for text in events["warning"]):
        warnings.warn(SolverWarning(message, codes.get(message, "")), stacklevel=3)
    if status not in (0, UNTRUSTED) or not keys or writes_arrays and not arrays:
        raise Error(failure or f"ampctl ended with status {status}\n{''.join(events['crash'])}".strip())
    if failure:
        warnings.warn(SolverWarning(failure, "failed"), stacklevel=3)
    return {**keys, **{name: _events.array(npy) for name, npy in arrays.items()}}
