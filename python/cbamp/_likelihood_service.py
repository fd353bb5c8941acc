"""The methods of the service Likelihoods. The numbers are those of the fields in prior.proto."""

import numpy as np

from ._calls import COMPLEX, REAL, Catalog, Reply, Request, pair, vector
from ._family import BadParameters, Family
from ._likelihood import Likelihood
from ._member import Complexes, Values
from ._wire import Message, encode


def _complete(family: Family[Likelihood], given: Values, y: Complexes) -> Values:
    if not family.left_out(given):
        return given
    try:
        return {**family.cls.guess(dict(given), y.copy()), **given}
    except ValueError as error:  # y does not show the parameters
        raise BadParameters(str(error)) from error


class Likelihoods(Catalog[Likelihood]):
    noun = "likelihood"

    def _is_real(self, family: Family[Likelihood], given: Values) -> bool:
        try:
            values = _complete(family, given, np.arange(1, 33) / 16 + 0j)
        except (BadParameters, ArithmeticError):  # it cannot guess from a y that it did not measure
            return bool(given.get("real"))
        return family.build(values).is_real()

    def score(self, request: Request) -> Reply:
        _, z, c, y = request
        g, w = pair(self._named(request).score(y, z, c), "score must return g and w")
        return Reply([(8, vector(g, COMPLEX, "the score")), (9, vector(w, REAL, "the weight"))])

    def log_z(self, request: Request) -> Reply:
        _, z, c, y = request
        return Reply([(3, vector(self._named(request).log_z(y, z, c), REAL, "log z"))])

    def sample(self, request: Request) -> Reply:
        return Reply([(4, vector(self._named(request).sample(request.r, request.generator()), COMPLEX, "a sample"))])

    def validate_data(self, request: Request) -> Reply:
        family, given = self._open(Message(request.head.data(1)))
        likelihood = family.build(_complete(family, given, request.y[~np.isnan(request.y)]))
        try:
            likelihood.validate_data(request.y)
        except ValueError as error:
            raise BadParameters(str(error)) from error
        return Reply()

    def guess(self, request: Request) -> Reply:
        family, given = self._open(Message(request.head.data(1)))
        return Reply(head=encode((5, self._learned(family, _complete(family, given, request.y)))))

    def learn(self, request: Request) -> Reply:
        head, z, c, y = request
        return Reply(head=self._step(head, lambda current, given: current.learn(given, y, z, c))[1])
