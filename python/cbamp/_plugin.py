"""A script as a plugin."""

import os
import sys
import threading
from typing import Any, Union

from ._family import Family
from ._likelihood import Likelihood
from ._objects import ObjectFamily
from ._operator import Operator
from ._prior import Estimate, Function, Prior


def _family(served: Any) -> Family[Any]:
    if isinstance(served, type) and issubclass(served, (Prior, Likelihood, Operator)):
        return Family(served)
    if isinstance(served, type) or not (callable(served) or isinstance(served, Function)):
        raise TypeError(f"serve takes subclasses of cbamp.Prior, Likelihood and Operator, and functions, "
                        f"not {served!r}")
    function = served if isinstance(served, Function) else Function(served)
    family = ObjectFamily(function)
    family.name = function.title() or family.name
    return family


def serve(*classes: Union[type[Prior], type[Likelihood], type[Operator], Function, Estimate]) -> None:
    """Makes this script a plugin that offers the given classes. It returns when the host is done with it.

    A function f(r, variance) that denoises is offered under its own name, with - for _.
    """
    families = [_family(served) for served in classes]
    if os.environ.get("CBAMP_PLUGIN") != "priors":
        noun = "prior" if any(issubclass(family.cls, Prior) for family in families) else "likelihood"
        sys.exit(f"this is a plugin for cbamp. Try: ampctl {noun} list --plugin {sys.argv[0]}")
    from ._serve import start  # only now, as it needs grpcio

    done = threading.Event()
    server, handshake = start(families, os.environ, done)
    os.write(1, handshake.encode())  # not sys.stdout, which the script may have replaced
    done.wait()
    server.stop(0).wait()
