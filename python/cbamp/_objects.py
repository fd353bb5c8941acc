"""Priors and likelihoods that are objects of the calling process, which serves them to ampctl as a plugin would."""

import dataclasses
import functools
import re
import threading
from typing import Any, Mapping, Optional

import numpy as np

from ._family import KINDS, Family, Kind, M, Param
from ._member import Member, Values

NAME = re.compile(r"[a-z][a-z0-9_-]*")  # as a SPEC spells one


def _kind(field: "dataclasses.Field[Any]", value: Any) -> Optional[Kind]:
    """Returns None for a field that a SPEC need not carry, which then stays a part of the object."""
    if isinstance(value, str) and value == "learn" or value is None and "summary" in field.metadata:
        return KINDS[next((plain for plain in (complex, float, int) if plain.__name__ in str(field.type)), float)]
    if isinstance(value, np.generic):
        value = value.item()
    is_number = type(value) in (bool, int, float, complex) and abs(value) < 1e308
    return KINDS[type(value)] if is_number and (type(value) is not int or abs(value) < 1 << 63) else None


class ObjectFamily(Family[M]):
    """The family whose member by default is the given object. Others differ from it in the fields that are numbers."""

    def __init__(self, member: M) -> None:
        self.cls, self._member, self.params = type(member), member, {}
        if any(isinstance(value, dataclasses.Field) for value in vars(self.cls).values()):
            dataclasses.dataclass(frozen=True)(self.cls)  # it uses param, and left the decorator out
        for field in dataclasses.fields(member) if dataclasses.is_dataclass(member) else ():
            name, value = field.name.rstrip("_").lower(), getattr(member, field.name, None)
            kind = _kind(field, value)
            if kind and field.init and NAME.fullmatch(name) and name not in self.params:
                default = value or "" if value is None or isinstance(value, str) else kind.write(value)
                self.params[name] = Param(field.name, field.metadata.get("summary", ""), default, kind)
        self._values = {param.field: getattr(member, param.field) for param in self.params.values()}
        own = getattr(member, "name", None)
        words = "-".join(["object", *re.findall(r"[A-Z]?[a-z0-9]+|[A-Z]+(?![a-z])", self.cls.__name__)])
        self.name = own if isinstance(own, str) and NAME.fullmatch(own) else words.lower()

    def make(self, values: Values) -> M:
        changed = {name: value for name, value in values.items() if value != self._values[name]}
        if not changed:
            return self._member
        made = dataclasses.replace(self._member, **changed)
        for name, value in getattr(self._member, "__dict__", {}).items():
            if name not in vars(made) and not isinstance(getattr(self.cls, name, None), functools.cached_property):
                vars(made)[name] = value
        return made


class Objects:
    """Those of one call."""

    def __init__(self) -> None:
        self.families: list[Family[Any]] = []
        self._server: Any = None

    def add(self, keyword: str, value: Any) -> str:
        """Returns the SPEC that will stand for an object, or for a class with its defaults."""
        try:
            member = value if isinstance(value, Member) else value()
        except TypeError as error:
            raise ValueError(f"{keyword} is a class that needs arguments ({error}); pass an object of it") from error
        family = ObjectFamily(member)
        try:
            from . import _serve  # noqa: F401
        except ImportError as error:
            raise ImportError(f"{keyword} is an object, which needs grpcio: pip install grpcio ({error})") from error
        if any(family.name == other.name for other in self.families):
            family.name += "-" + keyword.replace("_", "-")
        self.families.append(family)
        return family.name

    def serve(self, environment: Mapping[str, str]) -> str:
        """Returns the handshake line."""
        from ._serve import start

        self._server, handshake = start(self.families, environment, threading.Event())
        return handshake

    def close(self) -> None:
        if self._server is not None:
            self._server.stop(0)
