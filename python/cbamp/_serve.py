"""The gRPC server, and go-plugin's handshake."""

import os
import threading
import traceback
from concurrent.futures import Future
from typing import Any, Callable, Iterator, Mapping, Sequence

import grpc

from ._calls import Reply, Request, answer
from ._family import BadParameters, Family
from ._likelihood import Likelihood
from ._likelihood_service import Likelihoods
from ._prior import Prior
from ._prior_service import Priors

PROTOCOL_VERSION = 1
TRACE_BYTES = 2000  # escaped, a status message must still fit gRPC's 8 KiB of headers


class _Threads:
    """Gives each call a thread. Unlike a ThreadPoolExecutor's, one that is stuck does not keep Python from ending."""

    def submit(self, function: Callable[..., Any], *args: Any) -> "Future[Any]":
        future: "Future[Any]" = Future()

        def run() -> None:
            try:
                future.set_result(function(*args))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


def _trace(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and os.path.dirname(frames.tb_frame.f_code.co_filename) == os.path.dirname(__file__):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).encode(errors="replace")
    if len(text) > TRACE_BYTES:
        text = text[:TRACE_BYTES // 4] + b"\n...\n" + text[-TRACE_BYTES * 3 // 4:]
    return text.decode(errors="replace")


def _abort(context: Any, error: BaseException) -> None:
    if isinstance(error, BadParameters):
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
    if isinstance(error, NotImplementedError):
        context.abort(grpc.StatusCode.UNIMPLEMENTED, str(error) or _trace(error))
    context.abort(grpc.StatusCode.UNKNOWN, _trace(error))


# Both catch sys.exit too, which in these threads would leave the call unanswered.
def _unary(method: Callable[[bytes], bytes]) -> Any:
    def handle(request: bytes, context: Any) -> Any:
        try:
            return method(request)
        except (Exception, SystemExit) as error:
            _abort(context, error)
    return grpc.unary_unary_rpc_method_handler(handle)


def _streaming(method: Callable[[Request], Reply]) -> Any:
    return _stateful(lambda: method)


def _stateful(fresh: Callable[[], Callable[[Request], Reply]]) -> Any:
    def handle(stream: Iterator[bytes], context: Any) -> Iterator[bytes]:
        try:
            yield from answer(fresh(), stream)
        except (Exception, SystemExit) as error:
            if context.is_active():  # or else the host has closed the stream
                _abort(context, error)
    return grpc.stream_stream_rpc_method_handler(handle)


def _listen(server: Any, environment: Mapping[str, str]) -> str:
    cert, key = (environment.get(name, "").encode() for name in ("CBAMP_PLUGIN_CERT", "CBAMP_PLUGIN_KEY"))
    if cert:
        credentials = grpc.ssl_server_credentials([(key, cert)], root_certificates=cert, require_client_auth=True)
        return f"tcp|127.0.0.1:{server.add_secure_port('127.0.0.1:0', credentials)}"
    path = os.path.join(environment["PLUGIN_UNIX_SOCKET_DIR"], "socket")
    server.add_insecure_port("unix:" + path)
    return "unix|" + path


def start(families: Sequence[Family[Any]], environment: Mapping[str, str], done: threading.Event) -> tuple[Any, str]:
    """Returns a running server and its handshake line. It sets done when the host has no more use for it."""
    priors = Priors([family for family in families if issubclass(family.cls, Prior)])
    likelihoods = Likelihoods([family for family in families if issubclass(family.cls, Likelihood)])

    def shutdown(_request: bytes, context: Any) -> bytes:
        context.add_callback(done.set)
        return b""

    server = grpc.server(_Threads(), options=[("grpc.so_reuseport", 0)], handlers=[
        grpc.method_handlers_generic_handler("plugin.GRPCController", {
            "Shutdown": grpc.unary_unary_rpc_method_handler(shutdown),
        }),
        grpc.method_handlers_generic_handler("cbamp.plugin.v1.Priors", {
            "Describe": _unary(lambda _: priors.describe(1) + likelihoods.describe(2)),
            "Build": _unary(priors.build),
            "Components": _unary(priors.components),
            "Guess": _unary(priors.guess),
            "Denoise": _streaming(priors.denoise),
            "Learn": _streaming(priors.learn),
            "Run": _stateful(priors.run),
            "LogZ": _streaming(priors.log_z),
            "Sample": _streaming(priors.sample),
        }),
        grpc.method_handlers_generic_handler("cbamp.plugin.v1.Likelihoods", {
            "Build": _unary(likelihoods.build),
            "Score": _streaming(likelihoods.score),
            "LogZ": _streaming(likelihoods.log_z),
            "Sample": _streaming(likelihoods.sample),
            "ValidateData": _streaming(likelihoods.validate_data),
            "Guess": _streaming(likelihoods.guess),
            "Learn": _streaming(likelihoods.learn),
        }),
    ])
    address = _listen(server, environment)
    server.start()
    return server, f"1|{PROTOCOL_VERSION}|{address}|grpc\n"
