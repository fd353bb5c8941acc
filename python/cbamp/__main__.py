"""The command ampctl, as pip installs it."""

import os
import signal
import subprocess
import sys

from ._program import find_program, program_environment
from ._results import Error


def _run(program: str) -> int:
    command, environment = [program, *sys.argv[1:]], program_environment(program)
    if os.name == "posix":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a new program would inherit that
        os.execve(program, command, environment)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches ampctl too, which ends in order
    return subprocess.call(command, env=environment)


def main() -> None:
    try:
        sys.exit(_run(find_program()))
    except (Error, OSError) as error:
        print("ampctl:", error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
