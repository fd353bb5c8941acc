"""What the two services share. The numbers are those of the fields in prior.proto."""

import functools
from typing import Any, Callable, Generic, Iterator, NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray

from ._family import BadParameters, Family, M
from ._member import Complexes, Reals, Values
from ._wire import Message, encode

CHUNK_ENTRIES = 1 << 16
COMPLEX, REAL = "<c16", "<f8"

Vector = tuple[int, NDArray[Any]]


class Request(NamedTuple):
    head: Message
    r: Complexes
    sigma: Reals
    y: Complexes

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.head.integer(6), self.head.integer(7)])


class Reply(NamedTuple):
    vectors: Sequence[Vector] = ()
    head: bytes = b""


def answer(method: Callable[[Request], Reply], stream: Iterator[bytes]) -> Iterator[bytes]:
    """Serves the requests of a stream, one after another."""
    for data in stream:
        head = Message(data)
        r, sigma, y = (head.joined(number) for number in (3, 4, 8))
        while 0 < len(r or y) < 16 * head.integer(2):
            more = Message(next(stream))
            r += more.data(3)
            sigma += more.data(4)
            y += more.data(8)
        request = Request(head, np.frombuffer(r, COMPLEX), np.frombuffer(sigma, REAL), np.frombuffer(y, COMPLEX))
        vectors, fields = method(request)
        longest = max([1, *(len(v) for _, v in vectors)])
        for start in range(0, longest, CHUNK_ENTRIES):
            chunks = ((number, v[start:start + CHUNK_ENTRIES].tobytes()) for number, v in vectors)
            yield fields + encode(*chunks, (7, start + CHUNK_ENTRIES >= longest))
            fields = b""


def vector(values: Any, dtype: str, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "c" and dtype == REAL:
        raise TypeError(f"{what} must be real, but is complex; |z|² is abs(z)**2")
    if values is None:
        raise TypeError(f"{what} is None; is a return missing?")
    return array.astype(dtype, copy=False).reshape(-1)


def pair(result: Any, rule: str) -> tuple[Any, Any]:
    if not isinstance(result, (tuple, list)) or len(result) != 2:
        raise TypeError(f"{rule}, not a {type(result).__name__}")
    return result[0], result[1]


class Catalog(Generic[M]):
    """The families of one kind, and their members by the message that names them."""

    noun: str

    def __init__(self, families: Sequence[Family[M]]) -> None:
        self._listed = families
        self._families = {family.name: family for family in self._listed}
        # Bounded, because learning passes a new member through it in every iteration.
        self._find = functools.lru_cache(maxsize=256)(self._construct)

    def _open(self, ref: Message) -> tuple[Family[M], Values]:
        family = self._families[ref.text(1)]
        return family, family.read(ref)

    def _construct(self, data: bytes) -> M:
        family, values = self._open(Message(data))
        return family.build(values)

    def _named(self, request: Request) -> M:
        return self._find(bytes(request.head.data(1)))

    def _constants(self, member: M) -> bytes:
        spec = str(member) if type(member).__str__ is not object.__str__ else ""
        return encode((2, spec), (6, bool(member.is_real())))

    def _is_real(self, family: Family[M], given: Values) -> bool:
        """Judges the given parameters as part of a member that a guess completes, and says whether that is real."""
        raise NotImplementedError

    def _learned(self, family: Family[M], values: Values) -> bytes:
        try:
            family.build(values)
        except BadParameters as error:
            raise ValueError(f"it learned the impossible {self.noun} {values}: {error}") from None
        ref = family.write(values)
        return encode((1, ref)) + self._constants(self._find(ref))

    def _step(self, head: Message, learn: Callable[[M, Values], Values]) -> tuple[M, bytes]:
        """Returns the current member of a request to learn, and the field of the reply that holds the next."""
        family, given = self._open(Message(head.data(1)))
        _, last = self._open(Message(head.data(5)))
        current = self._find(bytes(head.data(5)))
        return current, encode((5, self._learned(family, {**last, **learn(current, dict(given)), **given})))

    def describe(self, number: int) -> bytes:
        return encode(*((number, family.describe()) for family in self._listed))

    def build(self, data: bytes) -> bytes:
        family, given = self._open(Message(data))
        left_out = family.left_out(given)
        if not left_out:
            return self._constants(self._find(data))
        names, remedy = " and ".join(left_out), "add " + ",".join(name + "=…" for name in left_out)
        try:
            real = bool(self._is_real(family, given))
        except NotImplementedError as error:
            raise BadParameters(f"{names} cannot be learned; {remedy}, or {error}") from None
        return encode((6, real), (7, f"only a solve that learns can do without {names}; {remedy}"))
