"""A script as a plugin."""

import os
import sys
import threading
from typing import Any, Union

from ._family import Family
from ._likelihood import Likelihood
from ._prior import Prior


def serve(*classes: Union[type[Prior], type[Likelihood]]) -> None:
    """Makes this script a plugin that offers the given classes. It returns when the host is done with it."""
    for cls in classes:
        if not (isinstance(cls, type) and issubclass(cls, (Prior, Likelihood))):
            raise TypeError(f"serve takes subclasses of cbamp.Prior and cbamp.Likelihood, not {cls!r}")
    families: list[Family[Any]] = [Family(cls) for cls in classes]
    if os.environ.get("CBAMP_PLUGIN") != "priors":
        noun = "prior" if any(issubclass(cls, Prior) for cls in classes) else "likelihood"
        sys.exit(f"this is a plugin for cbamp. Try: ampctl {noun} list --plugin {sys.argv[0]}")
    from ._serve import start  # only now, as it needs grpcio

    done = threading.Event()
    server, handshake = start(families, os.environ, done)
    os.write(1, handshake.encode())  # not sys.stdout, which the script may have replaced
    done.wait()
    server.stop(0).wait()
