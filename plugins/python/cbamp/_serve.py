"""The gRPC server, and go-plugin's handshake."""

import os
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

import grpc

from ._family import BadParameters
from ._prior import Prior
from ._service import Service

PROTOCOL_VERSION = 1
TRACE_BYTES = 2000  # escaped, a status message must still fit gRPC's 8 KiB of headers


def _trace(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and os.path.dirname(frames.tb_frame.f_code.co_filename) == os.path.dirname(__file__):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).encode(errors="replace")
    if len(text) > TRACE_BYTES:
        text = text[:TRACE_BYTES // 4] + b"\n...\n" + text[-TRACE_BYTES * 3 // 4:]
    return text.decode(errors="replace")


def _guarded(method: Callable[[Any], Any]) -> Callable[[Any, Any], Any]:
    def handle(request: Any, context: Any) -> Any:
        try:
            return method(request)
        except BadParameters as error:
            code, message = grpc.StatusCode.INVALID_ARGUMENT, str(error)
        except NotImplementedError as error:
            code, message = grpc.StatusCode.UNIMPLEMENTED, str(error) or _trace(error)
        except BaseException as error:  # sys.exit too, which in this thread would leave the call unanswered
            code, message = grpc.StatusCode.UNKNOWN, _trace(error)
        context.abort(code, message)
    return handle


def _listen(server: Any) -> str:
    cert, key = (os.environ.get(name, "").encode() for name in ("CBAMP_PLUGIN_CERT", "CBAMP_PLUGIN_KEY"))
    if cert:
        credentials = grpc.ssl_server_credentials([(key, cert)], root_certificates=cert, require_client_auth=True)
        return f"tcp|127.0.0.1:{server.add_secure_port('127.0.0.1:0', credentials)}"
    path = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "socket")
    server.add_insecure_port("unix:" + path)
    return "unix|" + path


def serve(*priors: type[Prior]) -> None:
    """Makes this script a plugin that offers the given classes. It returns when the host is done with it."""
    service = Service(priors)
    if os.environ.get("CBAMP_PLUGIN") != "priors":
        sys.exit(f"this is a plugin for cbamp. Try: ampctl prior list --plugin {sys.argv[0]}")
    done = threading.Event()

    def shutdown(_request: bytes, context: Any) -> bytes:
        context.add_callback(done.set)
        return b""

    unary, stream = grpc.unary_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler
    server = grpc.server(ThreadPoolExecutor(), options=[("grpc.so_reuseport", 0)], handlers=[
        grpc.method_handlers_generic_handler("plugin.GRPCController", {"Shutdown": unary(shutdown)}),
        grpc.method_handlers_generic_handler("cbamp.plugin.v1.Priors", {
            "Describe": unary(_guarded(service.describe)),
            "Build": unary(_guarded(service.build)),
            "Components": unary(_guarded(service.components)),
            "Guess": unary(_guarded(service.guess)),
            "Denoise": stream(_guarded(service.denoise)),
            "Learn": stream(_guarded(service.learn)),
            "LogZ": stream(_guarded(service.log_z)),
            "Sample": stream(_guarded(service.sample)),
        }),
    ])
    address = _listen(server)
    server.start()
    os.write(1, f"1|{PROTOCOL_VERSION}|{address}|grpc\n".encode())  # not sys.stdout, which the script may have replaced
    done.wait()
    server.stop(0).wait()
