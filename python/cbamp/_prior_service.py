"""The methods of the service Priors. The numbers are those of the fields in prior.proto."""

from typing import Any, Callable, Optional

import numpy as np

from ._calls import COMPLEX, REAL, Catalog, Reply, Request, Vector, pair, vector
from ._family import BadParameters, Family
from ._member import Values
from ._prior import CoupledPrior, Denoiser, Function, Origin, Prior
from ._wire import Message, encode


def _posterior(result: Any) -> list[Vector]:
    mean, variance = pair(result, "denoise must return a mean and a variance")
    return [(1, vector(mean, COMPLEX, "the mean")), (2, vector(variance, REAL, "the variance"))]


def _layout(request: Request) -> tuple[tuple[int, ...], int]:
    return tuple(np.frombuffer(request.head.data(9), "<u8").tolist()), request.head.integer(10)


class Priors(Catalog[Prior]):
    noun = "prior"

    def _construct(self, data: bytes) -> Prior:
        prior = super()._construct(data)
        for step in Message(data).messages(3):
            prior = ((prior, Origin()) if prior.is_real() else prior.marginals())[step.integer(1)]
        return prior

    def _constants(self, member: Prior) -> bytes:
        mean, variance = pair(member.moments(), "moments must return a mean and a variance")
        return super()._constants(member) + encode((3, complex(mean).real), (4, complex(mean).imag),
                                                   (5, float(variance)), (8, isinstance(member, CoupledPrior)),
                                                   (9, isinstance(member, Function)))

    def _is_real(self, family: Family[Prior], given: Values) -> bool:
        try:
            return family.build({**family.cls.guess(dict(given), 1.0, 0.5), **given}).is_real()
        except (ValueError, ArithmeticError) as error:
            names = " and ".join(family.left_out(given))
            raise BadParameters(f"{names} cannot be learned beside the values given ({error})") from None

    def components(self, data: bytes) -> bytes:
        parts = (encode((1, float(weight)), (2, complex(mean).real), (3, complex(mean).imag), (4, float(var)))
                 for weight, mean, var in self._find(data).components())
        return encode(*((1, part) for part in parts))

    def guess(self, data: bytes) -> bytes:
        request = Message(data)
        family, given = self._open(Message(request.data(1)))
        return self._learned(family, {**family.cls.guess(dict(given), request.double(2), request.double(3)), **given})

    def denoise(self, request: Request) -> Reply:
        prior = self._named(request)
        if isinstance(prior, Function):
            estimate = prior.estimate(request.r.reshape(_layout(request)[0]), request.head.double(11))
            return Reply([(1, vector(estimate, COMPLEX, "the estimate"))])
        return Reply(_posterior(prior.denoise(request.r, request.sigma)))

    def run(self) -> Callable[[Request], Reply]:
        """Returns what answers the requests of one stream, and holds its state."""
        denoiser: Optional[Denoiser] = None

        def step(request: Request) -> Reply:
            nonlocal denoiser
            shape, batch = _layout(request)
            if denoiser is None:
                prior = self._named(request)
                if not isinstance(prior, CoupledPrior):
                    raise NotImplementedError(f"{type(prior).__name__} is no CoupledPrior")
                denoiser = prior.start(shape, batch)
            return Reply(_posterior(denoiser(request.r.reshape(batch, *shape), request.sigma.reshape(batch, *shape))))
        return step

    def learn(self, request: Request) -> Reply:
        head, r, sigma, _ = request
        current, learned = self._step(head, lambda prior, given: prior.learn(given, r.copy(), sigma.copy()))
        return Reply(_posterior(current.denoise(r, sigma)), learned)

    def log_z(self, request: Request) -> Reply:
        return Reply([(3, vector(self._named(request).log_z(request.r, request.sigma), REAL, "log z"))])

    def sample(self, request: Request) -> Reply:
        prior, (shape, batch) = self._named(request), _layout(request)
        if batch and isinstance(prior, CoupledPrior):
            draws = prior.sample_signal(shape, batch, request.generator())
        else:
            draws = prior.sample(request.head.integer(2), request.generator())
        return Reply([(4, vector(draws, COMPLEX, "a sample"))])
