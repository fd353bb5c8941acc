"""A Prior or Likelihood class as a SPEC sees it: its parameters, and their values as text."""

import dataclasses
import inspect
from typing import Any, Callable, Generic, NamedTuple, Optional, TypeVar, get_type_hints

from ._member import Member, Values
from ._wire import Message, encode


class BadParameters(Exception):
    """The user's mistake, not the plugin's."""


class Kind(NamedTuple):
    number: int  # in prior.proto
    read: Callable[[str], Any]
    write: Callable[[Any], str]


def _write_float(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _write_complex(value: complex) -> str:
    return repr(complex(value)).strip("()").replace("j", "i")


KINDS = {
    str: Kind(0, str, str),
    float: Kind(1, float, _write_float),
    complex: Kind(2, lambda text: complex(text.replace("i", "j")), _write_complex),
    bool: Kind(3, lambda text: text == "true", lambda value: "true" if value else "false"),
    int: Kind(4, int, lambda value: str(int(value))),
}


class Param(NamedTuple):
    field: str
    summary: str
    default: str
    kind: Kind


def _param(field: "dataclasses.Field[Any]", hint: Any) -> Param:
    kind = next((kind for plain, kind in KINDS.items() if hint in (plain, Optional[plain])), None)
    if kind is None:
        raise TypeError(f"the parameter {field.name} must be a float, complex, int, bool or str, not {hint}")
    if field.default in (None, dataclasses.MISSING):
        default = ""
    elif isinstance(field.default, str):
        default = field.default or '""'  # to the host, an empty default is none
    else:
        default = kind.write(field.default)
    return Param(field.name, field.metadata.get("summary", ""), default, kind)


M = TypeVar("M", bound=Member)


class Family(Generic[M]):
    def __init__(self, cls: type[M]) -> None:
        if not isinstance(getattr(cls, "name", None), str):
            raise TypeError(f'give the class {cls.__name__} its name in a SPEC, as in: name = "my-name"')
        if "__dataclass_fields__" not in vars(cls):
            cls = dataclasses.dataclass(frozen=True)(cls)
        self.cls: type[M] = cls
        self.name = cls.name
        hints = get_type_hints(cls)
        # A field lambda_ is the parameter lambda.
        self.params = {f.name.rstrip("_").lower(): _param(f, hints[f.name])
                       for f in dataclasses.fields(cls) if f.init and f.name != "name"}

    def describe(self) -> bytes:
        doc = inspect.cleandoc(self.cls.__doc__ or "")
        summary = "" if doc.startswith(self.cls.__name__ + "(") else doc.partition("\n")[0]  # dataclass makes one up
        params = (encode((1, name), (2, p.summary), (3, p.default), (4, p.kind.number))
                  for name, p in self.params.items())
        return encode((1, self.name), (2, summary), *((3, p) for p in params))

    def read(self, ref: Message) -> Values:
        """Returns the values, but for those that are left to be learned."""
        given = ((self.params[value.text(1)], value.text(2)) for value in ref.messages(2))
        return {p.field: p.kind.read(text) for p, text in given if text != "learn" or p.kind is KINDS[str]}

    def write(self, values: Values) -> bytes:
        pairs = (encode((1, name), (2, p.kind.write(values[p.field]))) for name, p in self.params.items())
        return encode((1, self.name), *((2, pair) for pair in pairs))

    def left_out(self, values: Values) -> list[str]:
        return [name for name, param in self.params.items() if param.field not in values]

    def make(self, values: Values) -> M:
        return self.cls(**values)

    def build(self, values: Values) -> M:
        for name in self.left_out(values):
            raise BadParameters(f"{name} cannot be learned; add {name}=…")
        try:
            member = self.make(values)
            member.validate()
        except ValueError as error:
            raise BadParameters(str(error)) from error
        return member
