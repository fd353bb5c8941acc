"""A SPEC whose parameters may be arrays."""

import re
from typing import Any, Callable, Optional

from numpy.typing import NDArray

from . import _arrays
from ._family import KINDS
from ._prior import Prior

Place = Callable[[str, NDArray[Any]], str]  # from a parameter's name and its array to where ampctl will find that

LONGEST_LIST = 16  # that is written into the text, as a plugin and a likelihood need


def _quoted(key: str, text: str) -> str:
    if re.fullmatch(r"""[^\s,"'()\[\]]+""", text):
        return text
    for mark in "\"'":
        if mark not in text:
            return mark + text + mark
    raise ValueError(f"{key} cannot hold both kinds of quotation mark")


def _is_prior(value: Any) -> bool:
    return isinstance(value, (Spec, Prior)) or callable(value)


def _checked(key: str, value: Any) -> Any:
    """Returns a value as text, unless it is a long array or a prior."""
    if _is_prior(value):
        return value
    if isinstance(value, str):
        return _quoted(key, value)
    array = _arrays.dense(key, value)
    if array.ndim > 1 or not 0 < array.size <= LONGEST_LIST:
        return array
    if array.ndim:
        array = array * 1  # a list holds no true or false
    text = ",".join(KINDS[type(entry)].write(entry) for entry in array.reshape(-1).tolist())
    return f"[{text}]" if array.ndim else text


class Spec(str):
    """The text of a SPEC, with the arrays and priors that it names. Text that is made from it has lost those."""

    _name: str
    _values: dict[str, Any]

    def written(self, place: Optional[Place], add: Callable[[Any], str]) -> str:
        """Returns the text for ampctl. add gives the SPEC of a prior within this one."""
        def text(key: str, value: Any) -> str:
            if type(value) is str:
                return value
            if _is_prior(value):
                return f"({add(value)})"
            return _quoted(key, "@" + (place(key, value) if place else key))

        pairs = ",".join(f"{key}={text(key, value)}" for key, value in self._values.items())
        return self._name + (pairs and ":" + pairs)


def spec(name: str, /, **parameters: Any) -> Spec:
    """Returns the SPEC of a prior, to be passed to any call.

        spec("joint", rho=0.05, var=losses)
        spec("layer", weights=W, activation="relu", prior=spec("bernoulli-gaussian", rho=0.2, var=1))

    A value is a number, text such as "learn", an array, or another prior. None leaves it out.
    """
    if not isinstance(name, str) or ":" in name:
        raise ValueError(f'the name must be that of a prior alone, such as "joint", not {name!r}')
    draft = Spec()
    draft._name = name
    draft._values = {key.rstrip("_"): _checked(key, value) for key, value in parameters.items() if value is not None}
    made = Spec(draft.written(None, str))
    vars(made).update(vars(draft))
    return made
