"""Priors and likelihoods that are objects of the calling process, which serves them to ampctl as a plugin would."""

import dataclasses
import functools
import itertools
import queue
import re
import threading
from typing import Any, Callable, Mapping, Optional

import numpy as np

from . import _events
from ._calls import answer
from ._family import KINDS, Family, Kind, M, Param
from ._likelihood import Likelihood
from ._member import Member, Values
from ._operator import Operator
from ._prior import Function, Prior
from ._services import Method, Services, status
from ._spec import Place, Spec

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
        if isinstance(member, Function):
            words = f"function-{member.title()}".rstrip("-")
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
    """Those of one call. Their methods run in other threads, so that one which is stuck holds up nothing."""

    def __init__(self) -> None:
        self.families: list[Family[Any]] = []
        self.place: Optional[Place] = None  # needed for a SPEC with arrays
        self._threads = 0

    def add(self, keyword: str, value: Any) -> str:
        """Returns the SPEC that will stand for a prior or a likelihood: a SPEC, an object, a class, or a function."""
        kind = Operator if keyword == "operator" else Likelihood if "likelihood" in keyword else Prior
        if isinstance(value, Spec):
            return value.written(self.place, functools.partial(self.add, keyword))
        if isinstance(value, str):
            return value
        if kind is Prior and callable(value) and not isinstance(value, (type, Member)):
            value = Function(value)
        if not issubclass(value if isinstance(value, type) else type(value), kind):
            function = " a function f(r, variance)," if kind is Prior else ""
            raise ValueError(f"{keyword} must be a SPEC,{function} or an object of a subclass of "
                             f"cbamp.{kind.__name__}, not of {type(value).__name__}")
        try:
            member = value if isinstance(value, Member) else value()
        except TypeError as error:
            raise ValueError(f"{keyword} is a class that needs arguments ({error}); pass an object of it") from error
        family, taken = ObjectFamily(member), {other.name for other in self.families}
        stem = family.name
        for count in itertools.count(2):
            if family.name not in taken:
                break
            family.name = f"{stem}-{keyword.replace('_', '-') if keyword.startswith('true') and count == 2 else count}"
        self.families.append(family)
        return family.name

    def answer(self, call: Mapping[str, Any], request: bytes, send: Callable[[bytes], None]) -> None:
        """Has an event of the kind "call" answered, by an idle thread or a new one."""
        if not self._threads:
            self._services = Services(self.families)
            self._streams: dict[int, Method] = {}
            self._requests: "queue.SimpleQueue[Optional[tuple[Mapping[str, Any], bytes]]]" = queue.SimpleQueue()
            self._idle: list[None] = []
        if self._idle:
            self._idle.pop()
        else:
            self._threads += 1
            threading.Thread(target=self._work, args=[send], daemon=True).start()
        self._requests.put((call, request))

    def _work(self, send: Callable[[bytes], None]) -> None:
        for call, request in iter(self._requests.get, None):
            try:
                code, data = 0, self._run(call["method"], call["stream"], request)
            except BaseException as error:  # even sys.exit, which would leave the call unanswered
                code, message = status(error)
                data = message.encode(errors="replace")
            self._idle.append(None)
            send(_events.reply(call["call"], code, data))

    def _run(self, method: str, stream: int, request: bytes) -> bytes:
        if not stream:
            return self._services.unary[method](request)
        if not method:
            self._streams.pop(stream, None)
            return b""
        if stream not in self._streams:
            self._streams[stream] = self._services.streaming[method]()
        return b"".join(answer(self._streams[stream], iter([request])))

    def close(self) -> None:
        for _ in range(self._threads):
            self._requests.put(None)
