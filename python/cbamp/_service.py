"""The methods of the service Priors. The numbers are those of the fields in prior.proto."""

import functools
from typing import Any, Callable, Iterator, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ._family import BadParameters, Family
from ._prior import Complexes, Origin, Prior, Reals, Values
from ._wire import Message, encode

CHUNK_ENTRIES = 1 << 16
COMPLEX, REAL = "<c16", "<f8"

Vector = tuple[int, NDArray[Any]]


class Request(NamedTuple):
    head: Message
    r: Complexes
    sigma: Reals


class Reply(NamedTuple):
    vectors: Sequence[Vector]
    head: bytes = b""


def answer(method: Callable[[Request], Reply], stream: Iterator[bytes]) -> Iterator[bytes]:
    """Serves the requests of a stream, one after another."""
    for data in stream:
        head = Message(data)
        r, sigma = bytearray(head.data(3)), bytearray(head.data(4))
        while 0 < len(r) < 16 * head.integer(2):
            more = Message(next(stream))
            r += more.data(3)
            sigma += more.data(4)
        vectors, fields = method(Request(head, np.frombuffer(r, COMPLEX), np.frombuffer(sigma, REAL)))
        longest = max(1, *(len(v) for _, v in vectors))
        for start in range(0, longest, CHUNK_ENTRIES):
            chunks = ((number, v[start:start + CHUNK_ENTRIES].tobytes()) for number, v in vectors)
            yield fields + encode(*chunks, (7, start + CHUNK_ENTRIES >= longest))
            fields = b""


def _vector(values: Any, dtype: str, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "c" and dtype == REAL:
        raise TypeError(f"{what} must be real, but is complex; |z|² is abs(z)**2")
    if values is None:
        raise TypeError(f"{what} is None; is a return missing?")
    return array.astype(dtype, copy=False).reshape(-1)


def _pair(result: Any, method: str) -> tuple[Any, Any]:
    if not isinstance(result, (tuple, list)) or len(result) != 2:
        raise TypeError(f"{method} must return a mean and a variance, not a {type(result).__name__}")
    return result[0], result[1]


def _posterior(prior: Prior, r: Complexes, sigma: Reals) -> list[Vector]:
    mean, variance = _pair(prior.denoise(r, sigma), "denoise")
    return [(1, _vector(mean, COMPLEX, "the mean")), (2, _vector(variance, REAL, "the variance"))]


def _constants(prior: Prior) -> bytes:
    mean, variance = _pair(prior.moments(), "moments")
    spec = str(prior) if type(prior).__str__ is not object.__str__ else ""
    return encode((2, spec), (3, complex(mean).real), (4, complex(mean).imag), (5, float(variance)),
                  (6, bool(prior.is_real())))


class Service:
    def __init__(self, classes: Sequence[type[Prior]]) -> None:
        self._listed = [Family(cls) for cls in classes]
        self._families = {family.cls.name: family for family in self._listed}
        # Bounded, because learning passes a new prior through it in every iteration.
        self._find = functools.lru_cache(maxsize=256)(self._construct)

    def _open(self, ref: Message) -> tuple[Family, Values]:
        family = self._families[ref.text(1)]
        return family, family.read(ref)

    def _construct(self, data: bytes) -> Prior:
        ref = Message(data)
        family, values = self._open(ref)
        prior = family.build(values)
        for step in ref.messages(3):
            prior = ((prior, Origin()) if prior.is_real() else prior.marginals())[step.integer(1)]
        return prior

    def _learned(self, family: Family, values: Values) -> bytes:
        try:
            family.build(values)
        except BadParameters as error:
            raise ValueError(f"it learned the impossible prior {values}: {error}") from None
        ref = family.write(values)
        return encode((1, ref)) + _constants(self._find(ref))

    def describe(self, _: bytes) -> bytes:
        return encode(*((1, family.describe()) for family in self._listed))

    def build(self, data: bytes) -> bytes:
        family, given = self._open(Message(data))
        left_out = family.left_out(given)
        if not left_out:
            return _constants(self._find(data))
        names, remedy = " and ".join(left_out), "add " + ",".join(name + "=…" for name in left_out)
        # What is given is judged as part of a prior that a guess completes.
        try:
            stand_in = family.build({**family.cls.guess(dict(given), 1.0, 0.5), **given})
        except NotImplementedError as error:
            raise BadParameters(f"{names} cannot be learned; {remedy}, or {error}") from None
        except (ValueError, ArithmeticError) as error:
            raise BadParameters(f"{names} cannot be learned beside the values given ({error})") from None
        return encode((6, bool(stand_in.is_real())), (7, f"only a solve that learns can do without {names}; {remedy}"))

    def components(self, data: bytes) -> bytes:
        parts = (encode((1, float(weight)), (2, complex(mean).real), (3, complex(mean).imag), (4, float(var)))
                 for weight, mean, var in self._find(data).components())
        return encode(*((1, part) for part in parts))

    def guess(self, data: bytes) -> bytes:
        request = Message(data)
        family, given = self._open(Message(request.data(1)))
        return self._learned(family, {**family.cls.guess(dict(given), request.double(2), request.double(3)), **given})

    def denoise(self, request: Request) -> Reply:
        head, r, sigma = request
        return Reply(_posterior(self._find(bytes(head.data(1))), r, sigma))

    def learn(self, request: Request) -> Reply:
        head, r, sigma = request
        family, given = self._open(Message(head.data(1)))
        _, last = self._open(Message(head.data(5)))
        current = self._find(bytes(head.data(5)))
        values = {**last, **current.learn(dict(given), r.copy(), sigma.copy()), **given}
        return Reply(_posterior(current, r, sigma), encode((5, self._learned(family, values))))

    def log_z(self, request: Request) -> Reply:
        head, r, sigma = request
        return Reply([(3, _vector(self._find(bytes(head.data(1))).log_z(r, sigma), REAL, "log z"))])

    def sample(self, request: Request) -> Reply:
        head = request.head
        rng = np.random.default_rng([head.integer(6), head.integer(7)])
        return Reply([(4, _vector(self._find(bytes(head.data(1))).sample(head.integer(2), rng), COMPLEX, "a sample"))])
