"""A matrix that is known by its products, and the service that computes them. The numbers are operator.proto's."""

import operator
from typing import Any, Callable, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._calls import COMPLEX, Catalog, Reply, Request, vector
from ._member import Member
from ._wire import encode


class LinearOperator(Protocol):
    """Such as SciPy's and PyLops'."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def matvec(self, x: Any, /) -> Any: ...

    def rmatvec(self, g: Any, /) -> Any: ...


class Operator(Member):
    """An operator that a script serves, for ampctl solve --operator. Its annotated fields are its parameters.

    If is_real returns True, the products are given only real vectors.
    """

    @property
    def shape(self) -> tuple[int, int]:
        """M and N."""
        raise self._lacks("shape, as a property")

    def matvec(self, x: NDArray[Any]) -> ArrayLike:
        """Returns Ax, of a flat x."""
        raise self._lacks("matvec")

    def rmatvec(self, g: NDArray[Any]) -> ArrayLike:
        """Returns Aᴴg, with the conjugate transpose, of a flat g."""
        raise self._lacks("rmatvec")


class Given(Operator):
    """The object that was passed as A."""

    name = "given"

    def __init__(self, a: Any) -> None:
        for name in "shape", "matvec", "rmatvec":
            if not hasattr(a, name):
                raise ValueError(f"an operator needs shape, matvec and rmatvec, but A has no {name}")
        try:
            rows, columns = map(operator.index, a.shape)
        except (TypeError, ValueError):
            rows = columns = 0
        if min(rows, columns) < 1:
            raise ValueError(f"the shape of A must be two positive integers, not {a.shape!r}")
        self._a, self._shape = a, (rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def matvec(self, x: NDArray[Any]) -> Any:
        return self._a.matvec(x)

    def rmatvec(self, g: NDArray[Any]) -> Any:
        return self._a.rmatvec(g)

    def is_real(self) -> bool:
        """A dtype may be absent, or left at a real default, so a product has the last word."""
        if getattr(getattr(self._a, "dtype", None), "kind", "") == "c":
            return False
        return not np.iscomplexobj(self.matvec(np.random.default_rng(0).normal(size=self._shape[1])))


class Operators(Catalog[Operator]):
    noun = "operator"

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._real: dict[bytes, bool] = {}

    def build(self, data: bytes) -> bytes:
        member = self._find(bytes(data))
        rows, columns = member.shape
        return encode((1, int(rows)), (2, int(columns)), (3, self._real_by_name(bytes(data))))

    def _real_by_name(self, data: bytes) -> bool:
        if data not in self._real:
            self._real[data] = bool(self._find(data).is_real())
        return self._real[data]

    def forward(self, request: Request) -> Reply:
        member = self._named(request)
        return self._multiply(request, member.matvec, "matvec", member.shape[0])

    def adjoint(self, request: Request) -> Reply:
        member = self._named(request)
        return self._multiply(request, member.rmatvec, "rmatvec", member.shape[1])

    def _multiply(self, request: Request, method: Callable[[Any], Any], name: str, length: int) -> Reply:
        def product(values: NDArray[Any]) -> NDArray[Any]:
            # The result is copied, since it may be memory that the next call writes to.
            result = vector(method(values), COMPLEX, f"what {name} returned").copy()
            if len(result) != length:
                raise ValueError(f"{name} returned {len(result)} entries, where the shape asks for {length}")
            return result

        r = request.r
        if not self._real_by_name(bytes(request.head.data(1))):
            return Reply([(1, product(r))])
        # Code for real vectors often drops an imaginary part without a word.
        result = product(r.real.copy())
        return Reply([(1, result + 1j * product(r.imag.copy()) if r.imag.any() else result)])
