"""The settings of a sweep as its TOML file. The standard library only reads that format."""

import json
from typing import Any, Mapping

import numpy as np

from . import _arrays
from ._member import Member
from ._objects import Objects


def document(settings: Mapping[str, Any], objects: Objects) -> str:
    plain = {key: value for key, value in settings.items() if key != "grid"}
    grid = settings.get("grid")
    if grid is not None and not isinstance(grid, Mapping):
        raise ValueError('grid must be a dict of lists, such as {"alpha": [0.2, 0.3]}')
    return _table(plain, objects) + ("[grid]\n" + _table(grid, objects) if grid else "")


def _table(settings: Mapping[str, Any], objects: Objects) -> str:
    given = ((str(key), value) for key, value in settings.items() if value is not None)
    return "".join(f"{_value(key, key, objects)} = {_value(key, value, objects)}\n" for key, value in given)


def _value(key: str, value: Any, objects: Objects) -> str:
    if isinstance(value, (str, Member, type)):
        return json.dumps(objects.add(key, value), ensure_ascii=False)
    if isinstance(value, (list, tuple, range)) or np.ndim(value):
        return f"[{', '.join(_value(key, item, objects) for item in value)}]"
    number = value if type(value) is int else _arrays.dense(key, value).item()
    return f'"{number.real!r}{number.imag:+}i"' if isinstance(number, complex) else repr(number).lower()
