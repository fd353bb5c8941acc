import concurrent.futures
import os
import shutil
import subprocess
import tempfile
import threading
import unittest
import warnings
from unittest import mock

import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import cbamp
from problems import COMMAND, NOISE, SPEC, draw, script

A, Y, X = draw()

FORKS = """
import multiprocessing
from test_objects import Gaussian

def work(_=None):
    return cbamp.solve(a, y, prior=Gaussian(0.1), noise=0.01, method="amp", tol=1e-3).mean.tobytes()

for _ in range(50):
    want = work()
    assert cbamp._library.Library.owner == os.getpid()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(work).get(60) == want
"""

PEAK = """
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])

cbamp.solve(a, y)
a = np.empty((2000, 4000), complex, ORDER)
np.random.default_rng(1).standard_normal(out=a.ravel("K").view(float))
a /= 90
y, before = a[:, :400].sum(1), peak()
a.flags.writeable = False
for _ in range(4):
    cbamp.solve(a, y, prior=SPEC, noise=NOISE)
print((peak() - before) / a.nbytes)
"""


class InProcess(unittest.TestCase):
    def setUp(self):
        patch = mock.patch.dict(os.environ, {"AMPCTL": ""})
        patch.start()
        self.addCleanup(patch.stop)
        warnings.simplefilter("ignore", cbamp.SolverWarning)

    def test_the_numbers_are_the_commands_and_the_arrays_are_left_alone(self):
        mask = np.arange(200) % 2 == 0
        for a, y, keywords in [
            (A, Y, {}), (np.asfortranarray(A.real), np.stack([Y.real, Y.imag]).T, {"two_columns": "re-im"}),
            (A.astype(np.complex64), np.stack([Y, -Y], 1), {"noise_rows": [NOISE] * 100}),
            (scipy.sparse.csc_array(A * (abs(A) > 0.07)), Y, {"method": "amp"}), (cbamp.Fourier(200, mask), Y, {}),
            (scipy.sparse.csr_array(A.T), Y, {"transpose": True}), (scipy.sparse.csr_array(A.shape), Y, {}),
            (A, np.sign(Y.real) + 1j * np.sign(Y.imag), {"likelihood": "sign", "truth": X, "iterations": 20}),
        ]:
            def outcome():
                try:
                    keys = vars(cbamp.solve(a, y, **keywords))
                except ValueError as error:
                    return str(error)
                return {**keys, "mean": keys["mean"].tobytes(), "variance": keys["variance"].tobytes(), "seconds": 0}

            with mock.patch("subprocess.Popen", side_effect=AssertionError("a process was started")):
                got = outcome()
            with mock.patch.dict(os.environ, COMMAND):
                self.assertEqual(got, outcome(), keywords)
        for array, fresh in zip((A, Y, X), draw()):
            assert_array_equal(array, fresh)

    def test_a_is_not_copied(self):
        for order in "CF":
            child = script(PEAK.replace("ORDER", repr(order)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            self.assertLess(float(child.communicate()[0]), 0.5, order)

    def test_column_order_gives_the_same_answer(self):
        a, y, x = draw(403, 805)
        for a, y in (a, y), (a.real, y + a.imag @ x / 1j), (a.real, a.real @ x.real + y.imag * 0.01):
            want = cbamp.solve(a, y, prior=SPEC, noise=NOISE)
            for got in (cbamp.solve(np.asfortranarray(a), y, prior=SPEC, noise=NOISE),
                        cbamp.solve(a.T.copy(), y, transpose=True, prior=SPEC, noise=NOISE)):
                self.assertEqual((got.reason, got.iterations), (want.reason, want.iterations))
                assert_allclose(got.mean, want.mean, atol=1e-6)
                assert_allclose(got.variance, want.variance, rtol=1e-2, atol=1e-12)
        a = np.asfortranarray(a)
        a[5, 700] = np.nan
        self.assertRaisesRegex(ValueError, "row 5, column 700", cbamp.solve, a, y)

    def test_threads_solve_at_once(self):
        def solve(k):
            return cbamp.solve(A, 1j ** (k / 9) * Y, prior=SPEC, noise=NOISE).mean

        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            assert_array_equal(list(pool.map(solve, range(1, 25))), list(map(solve, range(1, 25))))

    def test_python_runs_during_a_call(self):
        class Waits(cbamp.Prior):
            def moments(self):
                started.set()
                assert free.wait(60)
                return 0, 1

            def denoise(self, r, sigma):
                return r / (1 + sigma), sigma / (1 + sigma)

        started, free = threading.Event(), threading.Event()
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(cbamp.denoise, Waits(), 2, 1)
            self.assertTrue(started.wait(60))
            self.assertEqual(cbamp.denoise("gaussian:var=3", 4, 1)[0], 3)
            free.set()
            self.assertEqual(waiting.result()[0], 1)

    def test_a_fork_pool_after_a_solve_fifty_times(self):
        self.assertEqual(script(FORKS).wait(), 0)

    def test_a_panic_is_an_exception(self):
        share = cbamp._library.Session._share

        def with_a_at_no_address(session, *arguments):
            share(session, *arguments)
            session._arrays[0] = mock.Mock(**{"ctypes.data": 8})

        with mock.patch("cbamp._library.Session._share", with_a_at_no_address):
            self.assertRaisesRegex(cbamp.Error, "fault of its own: runtime error", cbamp.solve, A, Y)
        self.assertEqual(cbamp.solve(A, Y).status, "converged")

    def test_the_environment_is_that_of_the_moment(self):
        usual = cbamp.solve(A, Y).kernel
        with mock.patch.dict(os.environ, {"CBAMP_KERNEL": "portable"}):
            self.assertEqual(cbamp.solve(A, Y).kernel, "portable")
        self.assertEqual(cbamp.solve(A, Y).kernel, usual)

    def test_the_command_stands_in(self):
        solve = "assert cbamp.solve(a, y).status == 'converged' and 'libampctl' not in open('/proc/self/maps').read()"
        limit = "import resource\nresource.setrlimit(resource.RLIMIT_AS, (1 << 36, 1 << 36))\n"
        self.assertEqual(script(limit + solve).wait(), 0)
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(cbamp.__path__[0], folder + "/cbamp", ignore=shutil.ignore_patterns("*ampctl*"))
            os.symlink(COMMAND["AMPCTL"], folder + "/cbamp/ampctl")
            with open(folder + "/cbamp/libampctl.so", "w") as file:
                file.write("no library")
            self.assertEqual(script(solve, {"PYTHONPATH": folder}).wait(), 0)
