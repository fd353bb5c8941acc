"""Where ampctl is."""

import os
import shutil
import sys
from typing import Iterator, Optional

from ._results import Error

PACKAGE = os.path.dirname(os.path.abspath(__file__))
CARRIED = os.path.join(PACKAGE, "ampctl.exe" if os.name == "nt" else "ampctl")

# The programs that were started in the hope that they are ampctl. If this package is run with the variable set, they
# were its launcher, or a wrapper around that. The real ampctl takes the variable out of its environment.
TRIED = "AMPCTL_TRIED"


def _candidates() -> Iterator[Optional[str]]:
    if named := os.environ.get("AMPCTL"):
        if not (path := shutil.which(named)):
            raise Error(f"found no program {named} to run. Set the environment variable AMPCTL to the path of ampctl, "
                        "or unset it")
        yield path
    yield shutil.which(CARRIED)
    for folder in os.get_exec_path():
        yield shutil.which("ampctl", path=folder)


def find_program() -> str:
    """Returns the program that $AMPCTL names, or else the wheel's own, or else one on the PATH."""
    tried = os.environ.get(TRIED, "").splitlines()
    for path in _candidates():
        if path and os.path.realpath(path) not in tried:
            return path
    raise Error(f"found no program ampctl to run: {CARRIED} is missing or not executable. "
                "Install cbamp again with pip, or set the environment variable AMPCTL to the path of a build")


def program_environment(program: Optional[str] = None) -> dict[str, str]:
    """Has plugin scripts run under this interpreter, unless the user names another."""
    environment = {"AMPCTL_PYTHON": sys.executable or "", **os.environ}
    if program:
        environment[TRIED] = environment.get(TRIED, "") + os.path.realpath(program) + "\n"
    return environment
