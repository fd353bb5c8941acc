"""Runs a plugin's script for the host, with the module cbamp that lies beside this file."""

import faulthandler
import importlib
import os
import runpy
import sys
import traceback

UNFIT_PYTHON = 78  # the host reports this exit status as bad input


def check_interpreter() -> None:
    faults = ["it is older than Python 3.9"] if sys.hexversion < 0x03090000 else []
    for module, package in ("grpc", "grpcio"), ("numpy.random", "numpy"):
        try:
            importlib.import_module(module)
        except ImportError as error:
            faults.append("it lacks the package %s (%s)" % (package, error))
    if faults:
        print("%s cannot run it: %s" % (sys.executable, ", and ".join(faults)), file=sys.stderr)
        sys.exit(UNFIT_PYTHON)


def main() -> None:
    faulthandler.enable()  # a crash in compiled code then leaves a traceback
    check_interpreter()
    del sys.argv[0]
    script = sys.argv[0]
    sys.path.insert(0, os.path.dirname(__file__))
    # Last, so that a prior in signal.py or random.py hides no module of that name.
    sys.path.append(os.path.dirname(os.path.realpath(script)))
    try:
        runpy.run_path(script, run_name="__main__")
    except Exception as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != script:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        sys.exit(1)


if __name__ == "__main__":
    main()
