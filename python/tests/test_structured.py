import os
import pickle
import unittest
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose

import cbamp
from problems import WAYS, nmse_db, normal


def wiener(r, variance):
    """Is the posterior mean of a standard normal x."""
    return r / (1 + variance)


class Specs(unittest.TestCase):
    def test_numbers_and_short_lists_are_text(self):
        made = cbamp.spec("gaussian-mixture", vars=[0.5, 2], means=np.array([0, 1j]), rho="learn", real=np.False_)
        self.assertEqual(made, "gaussian-mixture:vars=[0.5,2],means=[0i,1i],rho=learn,real=false")
        self.assertEqual(cbamp.spec("formula", logp="-max(r, 1)", s=None), 'formula:logp="-max(r, 1)"')
        with self.assertRaisesRegex(ValueError, "var must be an array of numbers"):
            cbamp.spec("gaussian", var=["a"])

    def test_arrays_reach_the_prior(self):
        var, r = np.arange(1.0, 25).reshape(4, 6), np.random.default_rng(4).normal(size=(4, 6)) * 3
        prior = pickle.loads(pickle.dumps(cbamp.spec("gaussian", mean=-var / 9, var=np.asfortranarray(var))))
        for way in WAYS:
            with self.subTest(way), mock.patch.dict(os.environ, way):
                result = cbamp.solve(np.eye(24), r.ravel(), prior=prior, noise=1, shape=(4, 6))
                assert_allclose(result.mean, var * (r - 1 / 9) / (1 + var), atol=1e-2)
                assert_allclose(result.variance, var / (1 + var), rtol=1e-2)
                self.assertEqual(result.prior, "gaussian:mean=@mean,var=@var,real=true")
                with self.assertRaisesRegex(ValueError, "var=@var: var must be a variance"):
                    cbamp.solve(np.eye(24), r.ravel(), prior=cbamp.spec("gaussian", var=-var))

    def test_a_layer_takes_any_prior(self):
        rng = np.random.default_rng(1)
        a, w = rng.normal(size=(100, 400)) / 20, rng.normal(size=(400, 30)) / np.sqrt(30)
        x = np.maximum(w @ rng.normal(size=30), 0)
        y = a @ x + 0.01 * rng.normal(size=100)
        for hidden in None, cbamp.spec("gaussian", var=np.ones(30)), wiener:
            prior = cbamp.spec("layer", weights=w, activation="relu", prior=hidden)
            self.assertLess(nmse_db(cbamp.solve(a, y, prior=prior, noise=1e-4).mean, x), -33)

    def test_a_sweep_takes_arrays(self):
        prior = cbamp.spec("discrete", points=np.linspace(100, 101, 20))
        cells = cbamp.sweep(prior=prior, noise=100, n=50, trials=2, state_evolution=False, grid={"alpha": [0.1]}).cells
        self.assertAlmostEqual(cells[0]["mean_mse"], 0.092, delta=0.04)  # the variance of the points


class Functions(unittest.TestCase):
    def test_a_function_sees_the_shape_and_the_plain_noise(self):
        rng = np.random.default_rng(2)
        x = rng.normal(size=(20, 15))
        for a, wrap, kind in [(rng.normal(size=(600, 300)), lambda f: f, float),
                              (normal(rng, 600, 300), lambda f: f, complex),
                              (normal(rng, 600, 300), lambda f: cbamp.Function(f, real=True), float)]:
            seen = []

            def spy(r, variance):
                seen.append((r.dtype, r.shape, variance / np.mean(abs(r - x) ** 2)))
                return wiener(r, variance).astype(np.complex64 if kind is complex else np.float32)

            w = rng.normal(size=600) if np.isrealobj(a) else normal(rng, 600)
            result = cbamp.solve(a, a @ x.ravel() + 10 * w, prior=wrap(spy), noise=100, shape=x.shape)
            self.assertEqual(seen[-1][:2], (kind, x.shape))
            self.assertAlmostEqual(seen[-1][2], 1, delta=0.3)
            self.assertAlmostEqual(np.mean(abs(result.mean - x) ** 2) / result.variance.mean(), 1, delta=0.35)
            self.assertEqual((result.mean.dtype, result.warnings), (kind, []))

    def test_a_mistake_in_a_function_is_named(self):
        a = np.random.default_rng(3).normal(size=(4, 6))
        for f, want in [(lambda r, v: None, "return missing"), (lambda r, v: (r, v), "the estimate alone"),
                        (lambda r, v: r.T, r"shape \(3, 2\)"), (lambda r, v: r * np.nan, "NaN"),
                        (lambda r: r, "positional argument")]:
            with self.assertRaisesRegex(cbamp.Error, want):
                cbamp.solve(a, np.ones(4), prior=f, shape=(2, 3))
