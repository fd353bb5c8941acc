import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest

import cbamp


class Launcher(unittest.TestCase):
    """Each has a copy of the package without its program, and on the PATH a wrapper such as pyenv makes."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder, self.program = folder.name, cbamp._program.find_program()
        shutil.copytree(cbamp.__path__[0], self.folder + "/cbamp", ignore=shutil.ignore_patterns("*ampctl*"))
        with open(self.folder + "/ampctl", "w") as file:
            file.write(f'#!/bin/sh\n{shlex.quote(sys.executable)} -m cbamp "$@"\n')
        os.chmod(file.name, 0o755)

    def launch(self, *command, **settings):
        environment = {**os.environ, "PATH": self.folder, "AMPCTL": "", **settings}
        return subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=60)

    def test_ampctl_names_the_launcher(self):
        os.symlink(self.program, self.folder + "/cbamp/ampctl")
        self.assertRegex(self.launch("./ampctl", "version", AMPCTL="ampctl").stdout, "^ampctl .*kernels")

    def test_the_program_is_missing(self):
        ended = self.launch("./ampctl", "version")
        self.assertEqual(ended.returncode, 2)
        self.assertRegex(ended.stderr, "^ampctl: found no program .*cbamp/ampctl is missing")
        ended = self.launch(sys.executable, "-c", "import cbamp; cbamp.threshold('qam:order=4')")
        self.assertRegex(ended.stderr, "(?s)Error: .*cbamp/ampctl is missing")

    def test_the_program_is_later_on_the_path(self):
        path = self.folder + os.pathsep + os.path.dirname(self.program)
        self.assertRegex(self.launch("./ampctl", "version", PATH=path).stdout, "^ampctl .*kernels")
