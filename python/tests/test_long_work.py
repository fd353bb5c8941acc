import contextlib
import glob
import os
import pty
import signal
import subprocess
import tempfile
import time
import unittest

from problems import COMMAND, LIBRARY, WAYS, script

ENDLESS = "cbamp.solve(a, y, prior=SPEC, noise=NOISE, method='amp', tol=0, iterations=1e9, threads=1)"
STUCK = """
import time
class Stuck(cbamp.Prior):
    def moments(self): return 0, 1
    def denoise(self, r, sigma): time.sleep(1000)
cbamp.solve(a, y, prior=Stuck(), noise=NOISE)
"""


def processes_with(setting):
    """Returns those that run with a setting in their environment."""
    found = []
    for path in glob.glob("/proc/[0-9]*/environ"):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            found += [path] * (setting.encode() in file.read().split(b"\0"))
    return found


class LongWork(unittest.TestCase):
    def start_on_terminal(self, source, way):
        """Returns a script, once it shows progress, with its temporary folder and what it showed."""
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        child = script("import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n" + source,
                       {"TMPDIR": folder.name, **way}, stderr=terminal, start_new_session=True)
        self.addCleanup(child.wait)
        self.addCleanup(child.kill)
        os.close(terminal)
        return child, folder.name, os.read(screen, 1000)

    def test_ctrl_c_leaves_nothing(self):
        for way, source, send, shown in [
            (LIBRARY, ENDLESS, os.kill, b"iteration"), (LIBRARY, STUCK, os.kill, b"[1s]"),
            (COMMAND, ENDLESS, os.killpg, b"iteration"), (COMMAND, STUCK, os.kill, b"[1s]"),
        ]:
            with self.subTest(way=way, source=source):
                child, folder, screen = self.start_on_terminal(source, way)
                self.assertIn(shown, screen)
                self.assertEqual(len(processes_with("TMPDIR=" + folder)), 1 if way is LIBRARY else 2)
                send(child.pid, signal.SIGINT)
                self.assertEqual(child.wait(20), -signal.SIGINT)
                self.assertEqual((processes_with("TMPDIR=" + folder), os.listdir(folder)), ([], []))

    def test_ctrl_c_while_ampctl_starts(self):
        source = '''
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
for step in range(1, 40):
    try:
        signal.setitimer(signal.ITIMER_REAL, step * 2e-4)
        ''' + ENDLESS + '''
    except KeyboardInterrupt:
        pass
import time
while cbamp._library._running:  # on a busy machine, the last may still be ending
    time.sleep(0.1)
os.waitpid(-1, os.WNOHANG)'''
        for way in WAYS:
            self.assertIn(b"ChildProcessError", script(source, way, stderr=subprocess.PIPE).communicate(timeout=60)[1])

    def test_a_killed_python_leaves_nothing(self):
        child, folder, _ = self.start_on_terminal(STUCK, COMMAND)
        child.kill()
        deadline = time.monotonic() + 20
        while processes_with("TMPDIR=" + folder):
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.05)
        self.assertEqual(os.listdir(folder), [])

    def test_a_log_gets_no_progress(self):
        child = script("import signal\nsignal.signal(signal.SIGALRM, lambda *_: sys.exit())\nsignal.alarm(2)\n"
                       + ENDLESS, stderr=subprocess.PIPE)
        self.assertEqual(child.communicate()[1], b"")
