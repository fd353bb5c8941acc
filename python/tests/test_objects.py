import dataclasses
import functools
import os
import runpy
import subprocess
import sys
import tempfile
import threading
import unittest
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose

import cbamp
from problems import NOISE, SPEC, WAYS, draw, script

A, Y, X = draw()
EXAMPLES = os.path.join(os.path.dirname(os.path.abspath(__file__)), "..", "..", "plugins", "examples")
SpikeSlab = runpy.run_path(os.path.join(EXAMPLES, "spike_slab.py"))["SpikeSlab"]
Impulses = runpy.run_path(os.path.join(EXAMPLES, "impulses.py"))["Impulses"]


class Gaussian(cbamp.Prior):
    """Has no name and no fields, and is called like a built-in prior."""

    def __init__(self, var):
        self.table, self.calls = np.array([var]), 0

    def moments(self):
        return 0, self.table[0]

    def denoise(self, r, sigma):
        self.calls += 1
        gain = self.table / (self.table + sigma)
        return gain * r, gain * sigma


class Objects(unittest.TestCase):
    def test_an_ordinary_object_keeps_its_state(self):
        prior = Gaussian(2.0)
        result = cbamp.solve(A, Y, prior=prior, noise=0.1, method="amp", tol=1e-10)
        ridge = np.linalg.solve(A.conj().T @ A + 0.1 / 2 * np.eye(200), A.conj().T @ Y)
        assert_allclose(result.mean, ridge, atol=1e-7)
        self.assertGreaterEqual(prior.calls, result.iterations)

    def test_a_plugin_class_gives_the_built_in_numbers(self):
        want = cbamp.solve(A, Y, prior=SPEC, noise=NOISE, method="amp").mean
        got = cbamp.solve(A, Y, prior=SpikeSlab(rho=np.float64(0.1), var=1), noise=NOISE, method="amp").mean
        assert_allclose(got, want, atol=1e-9)
        self.assertEqual(cbamp.solve(A.real, A.real @ X.real, prior=SpikeSlab(0.1, 0.5), noise=NOISE).mean.dtype, float)
        self.assertTrue(cbamp.check_prior(SpikeSlab(0.1, 1)))

    def test_learning_keeps_closures_and_state(self):
        seen = set()

        @dataclasses.dataclass(frozen=True)
        class Watched(SpikeSlab):
            table: np.ndarray = None

            @functools.cached_property
            def cached_rho(self):
                return self.rho

            def denoise(self, r, sigma):
                seen.add((self.table.sum(), self.label, self.cached_rho == self.rho))
                return super().denoise(r, sigma)

        prior = Watched(var=1.0, table=np.ones(3))
        vars(prior)["label"] = prior.cached_rho
        for given in prior, SpikeSlab:
            result = cbamp.solve(A, Y, prior=given)
            rho = float(result.prior.split("rho=")[1].split(",")[0])
            self.assertAlmostEqual(rho, np.mean(X != 0), delta=0.03)
        self.assertEqual(seen, {(3, "learn", True)})

    def test_two_objects_of_one_class(self):
        got = cbamp.predict(SpikeSlab(0.2, 1), 0.5, NOISE, true_prior=SpikeSlab(0.1, 1), iterations=3)
        want = cbamp.predict("bernoulli-gaussian:rho=0.2,var=1", 0.5, NOISE, true_prior=SPEC, iterations=3)
        assert_allclose(got.mse, want.mse, rtol=1e-3)

    def test_objects_are_compared_and_swept(self):
        found = cbamp.compare(A, Y, [Gaussian(1e-6), Gaussian(0.1), Gaussian(1e-5)], folds=2, noise=0.01, method="amp")
        self.assertEqual(found.ranking[0]["prior"], "object-gaussian-2")
        settings = {"n": 50, "trials": 2, "methods": ["amp"], "noise": 0.1, "alpha": 0.5, "state_evolution": False}
        with tempfile.TemporaryDirectory() as folder:
            good = cbamp.sweep(settings, folder, prior=Gaussian(1), true_prior="gaussian:var=1")
            with self.assertRaisesRegex(ValueError, "choose another folder"):
                cbamp.sweep(settings, folder, prior=Gaussian(0.01), true_prior="gaussian:var=1")
        want = cbamp.sweep(settings, prior="gaussian:var=1")
        assert_allclose(good.cells[0]["mean_mse"], want.cells[0]["mean_mse"], rtol=1e-4)

    def test_a_likelihood(self):
        y = Y + 3 * (np.arange(100) % 25 == 0)
        want = cbamp.solve(A, y, prior=SPEC, likelihood="outliers:rate=0.04,var=9", noise=NOISE, method="amp")
        got = cbamp.solve(A, y, prior=SpikeSlab(0.1, 1), likelihood=Impulses(0.04, 9), noise=NOISE, method="amp")
        assert_allclose(got.mean, want.mean, atol=1e-6)
        self.assertIn("likelihood", cbamp.solve(A, y, prior=SPEC, likelihood=Impulses()).learned)
        self.assertTrue(cbamp.check_likelihood(Impulses(0.05, 10)))
        self.assertRaisesRegex(ValueError, "cbamp.Prior, not of Impulses", cbamp.threshold, Impulses(0.05, 10))

    def test_faults(self):
        class Raises(Gaussian):
            def denoise(self, r, sigma):
                return 1 / 0

        class Wrong(Gaussian):
            def denoise(self, r, sigma):
                return super().denoise(r, 2 * sigma)[0], sigma

        self.assertRaisesRegex(cbamp.Error, "(?s)test_objects.py.*ZeroDivisionError",
                               cbamp.solve, A, Y, prior=Raises(1), noise=NOISE)
        self.assertRaisesRegex(ValueError, "rho must be above 0", cbamp.solve, A, Y, prior=SpikeSlab(2, 1))
        with self.assertWarnsRegex(cbamp.SolverWarning, "checks failed"):
            checks = cbamp.check_prior(Wrong(1))
        self.assertFalse(checks)
        self.assertIn("FAILED", repr(checks))

    def test_a_plugin_script_runs_under_this_python(self):
        with mock.patch.dict(os.environ):
            os.environ.pop("AMPCTL_PYTHON", None)
            self.assertTrue(cbamp.check_prior("spike-slab:rho=0.1,var=1", plugin=EXAMPLES + "/spike_slab.py"))

    def test_grpcio_is_not_needed(self):
        for environment in WAYS:
            child = script(f"sys.path[:], sys.modules['grpc'] = {sys.path!r}, None\nfrom test_objects import Gaussian\n"
                           "assert cbamp.check_prior(Gaussian(1))", environment)
            self.assertEqual(child.wait(), 0)

    def test_vectors_of_several_messages(self):
        r = np.random.default_rng(1).normal(size=150_000)
        for environment in WAYS:
            with mock.patch.dict(os.environ, environment):
                assert_allclose(cbamp.denoise(Gaussian(3), r, 1 + abs(r))[0], r * 3 / (4 + abs(r)))

    def test_a_method_may_call_cbamp(self):
        class Delegating(cbamp.Prior):
            def moments(self):
                return 0, 0.1

            def denoise(self, r, sigma):
                return cbamp.denoise(SPEC, r, sigma)

        got, want = (cbamp.solve(A, Y, prior=prior, noise=NOISE, method="amp") for prior in (Delegating(), SPEC))
        assert_allclose(got.mean, want.mean, atol=1e-9)

    def test_a_stuck_method_times_out_and_no_thread_is_left(self):
        free, before = threading.Event(), set(threading.enumerate())

        class Stuck(Gaussian):
            def denoise(self, r, sigma):
                free.wait()

        for environment in WAYS:
            with mock.patch.dict(os.environ, environment), self.assertRaisesRegex(cbamp.Error, "no answer within 1s"):
                cbamp.solve(A, Y, prior=Stuck(1), noise=NOISE, plugin_timeout=1)
        free.set()
        for thread in set(threading.enumerate()) - before:
            thread.join(30)
            self.assertFalse(thread.is_alive())

    def test_nothing_is_printed(self):
        child = script(f"sys.path[:] = {sys.path!r}\nfrom test_objects import Gaussian\n"
                       "for _ in range(3): cbamp.check_prior(Gaussian(1))", stderr=subprocess.PIPE)
        self.assertEqual((child.communicate()[1], child.returncode), (b"", 0))
