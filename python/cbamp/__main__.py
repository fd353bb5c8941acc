"""The command ampctl, as pip installs it."""

import os
import signal
import subprocess
import sys

from ._program import find_program, program_environment


def main() -> None:
    command = [find_program(), *sys.argv[1:]]
    if os.name == "posix":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a new program would inherit that
        os.execve(command[0], command, program_environment())
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches ampctl too, which ends in order
    sys.exit(subprocess.call(command, env=program_environment()))


if __name__ == "__main__":
    main()
