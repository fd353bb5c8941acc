"""The methods of prior.proto, whatever carries their calls."""

import os
import traceback
from typing import Any, Callable, Sequence

from ._calls import Reply, Request
from ._family import BadParameters, Family
from ._likelihood import Likelihood
from ._likelihood_service import Likelihoods
from ._operator import Operator, Operators
from ._prior import Prior
from ._prior_service import Priors

PRIORS, LIKELIHOODS = "/cbamp.plugin.v1.Priors/", "/cbamp.plugin.v1.Likelihoods/"
OPERATORS = "/cbamp.plugin.v1.Operators/"
UNKNOWN, INVALID_ARGUMENT, UNIMPLEMENTED = 2, 3, 12  # gRPC's status codes
TRACE_BYTES = 2000  # escaped, a status message must still fit gRPC's 8 KiB of headers

Method = Callable[[Request], Reply]


class Services:
    def __init__(self, families: Sequence[Family[Any]]) -> None:
        priors = Priors([family for family in families if issubclass(family.cls, Prior)])
        likelihoods = Likelihoods([family for family in families if issubclass(family.cls, Likelihood)])
        operators = Operators([family for family in families if issubclass(family.cls, Operator)])
        self.unary: dict[str, Callable[[bytes], bytes]] = {
            PRIORS + "Describe": lambda _: priors.describe(1) + likelihoods.describe(2),
            PRIORS + "Build": priors.build,
            PRIORS + "Components": priors.components,
            PRIORS + "Guess": priors.guess,
            LIKELIHOODS + "Build": likelihoods.build,
            OPERATORS + "Describe": lambda _: operators.describe(1),
            OPERATORS + "Build": operators.build,
        }
        # Each returns what answers the requests of a new stream.
        self.streaming: dict[str, Callable[[], Method]] = {
            PRIORS + "Denoise": lambda: priors.denoise,
            PRIORS + "Learn": lambda: priors.learn,
            PRIORS + "Run": priors.run,
            PRIORS + "LogZ": lambda: priors.log_z,
            PRIORS + "Sample": lambda: priors.sample,
            LIKELIHOODS + "Score": lambda: likelihoods.score,
            LIKELIHOODS + "LogZ": lambda: likelihoods.log_z,
            LIKELIHOODS + "Sample": lambda: likelihoods.sample,
            LIKELIHOODS + "ValidateData": lambda: likelihoods.validate_data,
            LIKELIHOODS + "Guess": lambda: likelihoods.guess,
            LIKELIHOODS + "Learn": lambda: likelihoods.learn,
            OPERATORS + "Forward": lambda: operators.forward,
            OPERATORS + "Adjoint": lambda: operators.adjoint,
        }


def status(error: BaseException) -> tuple[int, str]:
    """Returns the code and the message that stand for an exception."""
    if isinstance(error, BadParameters):
        return INVALID_ARGUMENT, str(error)
    if isinstance(error, NotImplementedError):
        return UNIMPLEMENTED, str(error) or _trace(error)
    return UNKNOWN, _trace(error)


def _trace(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and os.path.dirname(frames.tb_frame.f_code.co_filename) == os.path.dirname(__file__):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).encode(errors="replace")
    if len(text) > TRACE_BYTES:
        text = text[:TRACE_BYTES // 4] + b"\n...\n" + text[-TRACE_BYTES * 3 // 4:]
    return text.decode(errors="replace")
