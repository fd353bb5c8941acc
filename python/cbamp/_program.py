"""Where ampctl is."""

import os
import shutil
import sys

from ._results import Error


def find_program() -> str:
    """Returns the program that $AMPCTL names, or else the wheel's own, or else the one on the PATH."""
    carried = os.path.join(os.path.dirname(os.path.abspath(__file__)), "ampctl.exe" if os.name == "nt" else "ampctl")
    name = os.environ.get("AMPCTL") or (carried if os.path.exists(carried) else "ampctl")
    path = shutil.which(name)
    if path is None:
        raise Error(f"found no program {name} to run. Install cbamp with pip, which builds it, "
                    "or set the environment variable AMPCTL to its path")
    return path


def program_environment() -> dict[str, str]:
    """Has plugin scripts run under this interpreter, unless the user names another."""
    return {"AMPCTL_PYTHON": sys.executable or "", **os.environ}
