"""The gRPC server, and go-plugin's handshake."""

import os
import threading
from concurrent.futures import Future
from typing import Any, Callable, Iterator, Mapping, Sequence

import grpc

from ._calls import answer
from ._family import Family
from ._services import LIKELIHOODS, OPERATORS, PRIORS, Method, Services, status

PROTOCOL_VERSION = 1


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


def _abort(context: Any, error: BaseException) -> None:
    number, message = status(error)
    context.abort(next(code for code in grpc.StatusCode if code.value[0] == number), message)


# Both catch sys.exit too, which in these threads would leave the call unanswered.
def _unary(method: Callable[[bytes], bytes]) -> Any:
    def handle(request: bytes, context: Any) -> Any:
        try:
            return method(request)
        except (Exception, SystemExit) as error:
            _abort(context, error)
    return grpc.unary_unary_rpc_method_handler(handle)


def _streaming(fresh: Callable[[], Method]) -> Any:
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
    services = Services(families)
    handlers = {**{path: _unary(method) for path, method in services.unary.items()},
                **{path: _streaming(fresh) for path, fresh in services.streaming.items()}}

    def shutdown(_request: bytes, context: Any) -> bytes:
        context.add_callback(done.set)
        return b""

    server = grpc.server(_Threads(), options=[("grpc.so_reuseport", 0)], handlers=[
        grpc.method_handlers_generic_handler("plugin.GRPCController", {
            "Shutdown": grpc.unary_unary_rpc_method_handler(shutdown),
        }),
        *(grpc.method_handlers_generic_handler(service.strip("/"), {
            path.removeprefix(service): handler for path, handler in handlers.items() if path.startswith(service)
        }) for service in (PRIORS, LIKELIHOODS, OPERATORS)),
    ])
    address = _listen(server, environment)
    server.start()
    return server, f"1|{PROTOCOL_VERSION}|{address}|grpc\n"
