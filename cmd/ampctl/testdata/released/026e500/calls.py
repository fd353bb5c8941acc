"""The Python calls of this release. Expected values are closed forms."""

import dataclasses
import inspect
import os
import tempfile
import unittest
import warnings

import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose

import cbamp

PLUGIN = "plugin plugin_sha256 plugin_timeout progress"
# What may be passed by position, and what by keyword alone.
PARAMETERS = {
    "solve": ("A y", "prior noise likelihood noise_rows skip_nan intercept holdout windows wavelet centered index_base "
              f"method iterations tol damping precision threads truth report transpose two_columns {PLUGIN}"),
    "predict": ("prior alpha noise",
                f"method iterations gamma_n likelihood true_likelihood optimal true_prior true_noise seed {PLUGIN}"),
    "threshold": ("prior", f"method seed optimal true_prior likelihood {PLUGIN}"),
    "validate": ("prior", f"likelihood matrix alpha noise n trials seed threads output {PLUGIN}"),
    "check_prior": ("prior", PLUGIN),
    "check_likelihood": ("likelihood", PLUGIN),
    "Fourier": ("shape rows centered index_base", ""),
}
OTHER_NAMES = ("Checks Complexes Component CoupledPrior Denoiser Error Likelihood Prediction Prior Reals Result "
               "SolverWarning Threshold Values param serve")

rng = np.random.default_rng(1)
A = (rng.normal(size=(30, 40)) + 1j * rng.normal(size=(30, 40))) / np.sqrt(80)
X = rng.normal(size=40) + 1j * rng.normal(size=40)
Y = A @ X
GIVEN = {"prior": "gaussian:var=2", "noise": 0.2, "tol": 1e-10}
FILES = os.path.join(os.path.dirname(os.path.abspath(__file__)), "files")


def ridge(a, y):
    return np.linalg.solve(a.conj().T @ a + 0.1 * np.eye(a.shape[1]), a.conj().T @ y)


@dataclasses.dataclass(frozen=True)
class Normal(cbamp.Prior):
    var: float = cbamp.param("the variance", default=1)

    def moments(self):
        return 0, self.var

    def denoise(self, r, sigma):
        gain = self.var / (self.var + sigma)
        return gain * r, gain * sigma


class CoupledNormal(cbamp.CoupledPrior):
    def start(self, shape, batch):
        return Normal(2).denoise


class Doubled(cbamp.Likelihood):
    def score(self, y, z, c):
        return (y / 2 - z) / c, 1 / c

    def sample(self, u, rng):
        return 2 * u


class Calls(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("ignore", cbamp.SolverWarning)

    def assert_has(self, value, names):
        self.assertEqual([name for name in names.split() if not hasattr(value, name)], [])

    def test_names_and_parameters(self):
        self.assert_has(cbamp, OTHER_NAMES)
        for name, (positional, keywords) in PARAMETERS.items():
            signature, positional = inspect.signature(getattr(cbamp, name)), positional.split()
            self.assertEqual(list(signature.parameters)[:len(positional)], positional, name)
            signature.bind(*positional, **dict.fromkeys(keywords.split()))
            signature.bind(**dict.fromkeys(positional))

    def test_the_result(self):
        with tempfile.TemporaryDirectory() as folder:
            report = os.path.join(folder, "x.html")
            result = cbamp.solve(A, Y, truth=X, report=report, holdout=0.2, threads=1, progress=False, **GIVEN)
            self.assertEqual((result.written, os.path.exists(report)), ([report], True))
        self.assertIsInstance(result, cbamp.Result)
        self.assert_has(result, "method damping kernel precision iterations prior likelihood learned mean_variance "
                        "nmse_db warnings warning_codes seconds")
        assert_allclose(result.mean, ridge(A, Y), atol=1e-6)
        self.assertAlmostEqual(result.mse, np.mean(abs(result.mean - X)**2))
        self.assertEqual((result.status, result.m, result.n, result.noise), ("converged", 30, 40, 0.2))
        self.assertEqual((result.variance.shape, result.holdout["count"]), ((40,), 6))
        self.assertEqual(cbamp.solve(A, Y).learned, ["prior", "noise"])

    def test_forms_of_the_data(self):
        batch = np.stack([Y, -Y], 1)
        for a, y, keywords, want in [
            (scipy.sparse.csr_matrix(A), Y.tolist(), {"method": "full-ep"}, ridge(A, Y)),
            (A.T, batch, {"transpose": True, "damping": 0.1, "iterations": 400}, ridge(A, batch)),
            (A, np.stack([Y.real, Y.imag], 1), {"two_columns": "re-im"}, ridge(A, Y)),
            (A, np.ma.masked_array(Y, np.arange(30) == 0), {"skip_nan": True}, ridge(A[1:], Y[1:])),
            (A, Y, {"noise": None, "noise_rows": [0.2] * 30}, ridge(A, Y)),
        ]:
            assert_allclose(cbamp.solve(a, y, **{**GIVEN, **keywords}).mean, want, atol=1e-6, err_msg=str(keywords))
        self.assertEqual(cbamp.solve(A.real, Y.real, **GIVEN).mean.dtype, np.float64)
        self.assertEqual(len(cbamp.solve(A, Y, intercept=True, **GIVEN).intercept), 2)

    def test_fourier(self):
        spectrum, mask = X.reshape(5, 8), np.arange(40).reshape(5, 8) % 3 > 0
        shrunk = mask * spectrum / 1.1
        plain = np.fft.ifft2(shrunk, norm="ortho")
        centered = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(shrunk), norm="ortho"))
        for a, y, keywords, want in [
            (cbamp.Fourier((5, 8), mask), spectrum[mask], {}, plain),
            (cbamp.Fourier((5, 8), np.flatnonzero(mask) + 1, index_base=1), spectrum, {}, plain),
            (cbamp.Fourier((5, 8), mask), spectrum[mask], {"centered": True}, centered),
        ]:
            assert_allclose(cbamp.solve(a, y, **keywords, **GIVEN).mean, want, atol=1e-6)
        self.assert_has(cbamp.solve(cbamp.Fourier((5, 8), mask), spectrum, wavelet="haar:1", iterations=3), "wavelet")
        self.assertEqual(cbamp.solve(cbamp.Fourier(40, mask.ravel()), X, windows=8, iterations=3).windows, 8)

    def test_objects_and_plugins(self):
        for y, keywords in [(Y, {"prior": Normal(2)}), (Y, {"prior": CoupledNormal()}),
                            (2 * Y, {"likelihood": Doubled()})]:
            assert_allclose(cbamp.solve(A, y, method="amp", **{**GIVEN, **keywords}).mean, ridge(A, Y), atol=1e-6)
        self.assertTrue(cbamp.check_prior(Normal(2)))
        checks = cbamp.check_likelihood("python-likelihood", plugin=os.path.join(FILES, "python-likelihood.py"),
                                        plugin_sha256="any", plugin_timeout=50)
        self.assertTrue(checks)
        self.assert_has(checks, "likelihood passed verdict checks not_checked")

    def test_predictions(self):
        prediction = cbamp.predict("gaussian:var=1", 2, 1, iterations=60, optimal=True)
        assert_allclose([prediction.mse[-1], prediction.variance[-1], prediction.optimal_mse], 2**0.5 - 1, rtol=1e-4)
        found = cbamp.threshold("gaussian:var=1", optimal=True)
        assert_allclose([found, found.alpha, found.optimal_alpha], 1, rtol=0.05)
        checks = cbamp.validate("gaussian:var=1", matrix="gaussian", alpha=0.25, noise=0.1, n=200, trials=16, seed=2)
        self.assertEqual((checks.n, checks.trials, bool(checks)), (200, 16, checks.passed))

    def test_errors_and_warnings(self):
        self.assertRaises(ValueError, cbamp.solve, A, Y[:5])
        self.assertRaises(cbamp.Error, cbamp.solve, A + 1, Y, method="amp", **GIVEN)
        for a, y, keywords, code in [(scipy.sparse.csr_matrix(A), Y, {"precision": "single"}, "precision-ignored"),
                                     (A, np.stack([Y, Y * np.nan], 1), {}, "failed")]:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                cbamp.solve(a, y, **keywords, **GIVEN)
            self.assertIn(code, [w.message.code for w in caught if issubclass(w.category, cbamp.SolverWarning)])


if __name__ == "__main__":
    unittest.main()
