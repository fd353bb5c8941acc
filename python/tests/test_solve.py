import inspect
import json
import os
import pickle
import re
import tempfile
import unittest
import warnings
from unittest import mock

import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import cbamp
from problems import COMMAND, NOISE, SPEC, ampctl, draw, nmse_db, normal, script

A, Y, X = draw()
GIVEN = {"prior": SPEC, "noise": NOISE}


class Solve(unittest.TestCase):
    def test_save_and_start(self):
        first = cbamp.solve(A, Y, truth=X, save=["activity", "cavity", "history"], method="amp", **GIVEN)
        assert_allclose(first.mean, first.activity * first.cavity_mean / (1 + first.cavity_variance), atol=1e-9)
        assert_allclose(first.history[-1]["mse"], first.mse)
        self.assertLess(cbamp.solve(A, Y, start=first, method="amp", **GIVEN).iterations, first.iterations / 3)

    def test_both_ways_in_give_the_same_numbers_and_keys(self):
        with tempfile.TemporaryDirectory() as folder:
            np.savez(folder + "/in.npz", A=A, y=Y, x=X)
            keys = json.loads(ampctl("solve", "-A", folder + "/in.npz:A", "-y", folder + "/in.npz:y", "--json",
                                     "--truth", folder + "/in.npz:x", "-o", folder + "/out.npz"))
            with np.load(folder + "/out.npz") as stored:
                mean, variance = stored["x"], stored["variance"]
            result = cbamp.solve(A, Y, truth=X, report=folder + "/a b's.html")
            self.assertEqual(result.written, [folder + "/a b's.html"])
            self.assertTrue(os.path.exists(result.written[0]))
        assert_array_equal(result.mean, mean)
        assert_array_equal(result.variance, variance)
        self.assertLess(nmse_db(result.mean, X), -25)
        self.assertLessEqual(set(keys), set(vars(result)))
        for key in set(keys) - {"seconds", "written"}:
            self.assertEqual(getattr(result, key), keys[key], key)
        assert_array_equal(pickle.loads(pickle.dumps(result)).mean, mean)

    def test_every_order_and_type(self):
        rng = np.random.default_rng(2)
        signs = rng.choice([-1.0, 1.0], size=(400, 800))  # more than one piece
        y = signs @ (rng.normal(size=800) * (rng.random(800) < 0.1))
        options = {**GIVEN, "method": "amp", "iterations": 3, "tol": 0}
        want = cbamp.solve(signs, y, **options).mean
        self.assertEqual(want.dtype, np.float64)
        forms = [np.asfortranarray(signs), np.repeat(signs, 2, 1)[:, ::2], signs[::-1].copy()[::-1], signs.tolist(),
                 *(signs.astype(t) for t in (np.int8, np.int64, np.float16, np.float32, np.longdouble, ">f8"))]
        forms += [scipy.sparse.coo_array(signs).asformat(f) for f in ("csr", "csc", "coo", "lil", "bsr")]
        for k, form in enumerate(forms + [scipy.sparse.csr_matrix(signs.astype(np.int8))]):
            assert_allclose(cbamp.solve(form, y, **options).mean, want, atol=1e-10, err_msg=str(k))
        assert_array_equal(cbamp.solve(signs.T, y, transpose=True, **options).mean, want)
        for has_pipes in True, False:  # Windows has none
            with mock.patch("cbamp._process._has_pipes", return_value=has_pipes), mock.patch.dict(os.environ, COMMAND):
                for form in signs, *forms[:2], forms[-1]:
                    assert_allclose(cbamp.solve(form, y, **options).mean, want, atol=1e-10)
                self.assertRaisesRegex(ValueError, "^y has 5 entries, but A is 400×800", cbamp.solve, signs, y[:5])

    def test_a_batch_survives_a_bad_column(self):
        with self.assertWarns(cbamp.SolverWarning):
            result = cbamp.solve(A, np.stack([Y, -Y, Y * np.nan], 1), **GIVEN)
        self.assertEqual(result.mean.shape, (200, 3))
        self.assertLess(nmse_db(result.mean[:, 1], -X), -25)
        self.assertEqual([column["status"] for column in result.columns], ["converged", "converged", "failed"])

    def test_fourier(self):
        rng = np.random.default_rng(3)
        x, mask = normal(rng, 16, 32) * (rng.random((16, 32)) < 0.1), rng.random((16, 32)) < 0.5
        plain = np.fft.fft2(x, norm="ortho")
        centered = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(x), norm="ortho"))
        for a, y in [(cbamp.Fourier(x.shape, mask), plain[mask]),
                     (cbamp.Fourier(x.shape, np.flatnonzero(mask)[::-1]), plain[mask][::-1]),
                     (cbamp.Fourier(x.shape, mask, centered=True), centered[mask])]:
            self.assertLess(nmse_db(cbamp.solve(a, y, prior=SPEC, noise=1e-8).mean, x), -50)
        from_one = cbamp.Fourier(x.shape, np.flatnonzero(mask) + 1)
        result = cbamp.solve(from_one, centered[mask], centered=True, index_base=1)
        self.assertLess(nmse_db(result.mean, x), -50)

    def test_rows_that_are_unequal_missing_or_offset(self):
        y = np.ma.masked_array(Y + 0.5, np.arange(100) == 7)
        result = cbamp.solve(A, y, prior=SPEC, noise_rows=[NOISE] * 100, skip_nan=True, intercept=True)
        self.assertLess(nmse_db(result.mean, X), -25)
        assert_allclose(result.intercept, [0.5, 0], atol=0.02)
        self.assertRegex(repr(cbamp.solve(A, Y, holdout=0.1, **GIVEN)), "holdout +share 0.1, count 10")

    def test_bad_input_is_worded_for_arguments(self):
        for a, y, keywords, message in [
            (A, Y[:50], {}, "y has 50 entries, but A is 100×200"),
            (A.T, Y, {}, "add transpose=True"),
            (A, np.stack([Y] * 3), {}, "pass y.T"),
            (A, np.where(np.arange(100) == 7, np.nan, Y), {}, "y holds .*NaN.* at index 7.*skip_nan=True"),
            (A, np.ma.masked_array(Y, np.arange(100) == 7), {}, "y holds .*NaN.* at index 7"),
            (A, Y, {"noise_rows": [1, 2]}, "^noise_rows is 2, but"),
            (A, Y, {"wavelet": "haar"}, "wavelet needs the shape of x"),
            (A, [], {}, "y.*empty"),
            (np.ones((2, 3, 4)), Y, {}, "A.* 2×3×4"),
            ("A.npy", Y, {}, "A must be an array of numbers"),
            (A, None, {}, "y must be an array of numbers"),
            (A, Y, {"noise": -1}, "noise"),
            (A, Y, {"noise": "low"}, "noise must be a single number"),
            (A, Y, {"noise": np.ones(100)}, "noise must be a single number.*not an array"),
            (A, Y, {"iterations": 1.5}, 'iterations cannot be "1.5"'),
            (A, Y, {"prior": "bernouli-gaussian"}, "bernoulli-gaussian"),
            (A, Y, {"prior": 3}, "prior must be a SPEC"),
            (A, Y, {"method": "lasso"}, "method"),
            (cbamp.Fourier(8, [1, 8]), [1, 2], {}, "the rows include 8.*index_base=1"),
            (cbamp.Fourier((2, 0), [1]), [1], {}, "the shape of Fourier must"),
            (cbamp.Fourier((2, 2), ([0, 1], [1, 0])), [1, 2], {}, "flatnonzero"),
        ]:
            with self.subTest(message), self.assertRaisesRegex(ValueError, message) as raised:
                cbamp.solve(a, y, **keywords)
            self.assertNotRegex(str(raised.exception), r"--|#|/dev/|ampctl|strconv|\.np[yz]")

    def test_divergence_is_an_error(self):
        with self.assertRaisesRegex(cbamp.Error, 'method="auto".* damping=0.9'), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cbamp.solve(A + 1, Y, method="amp", **GIVEN)

    def test_a_warning_has_its_code_and_points_at_the_caller(self):
        with self.assertWarnsRegex(cbamp.SolverWarning, '^precision="single" has no effect') as caught:
            result = cbamp.solve(scipy.sparse.csr_array(A), Y, precision="single", **GIVEN)
        self.assertEqual((caught.filename, caught.warning.code), (__file__, "precision-ignored"))
        self.assertIn(str(caught.warning), result.warnings)

    def test_a_result_prints_as_text_and_as_html(self):
        result = cbamp.solve(A, Y, prior=SPEC)
        result.warnings.append("<script>")
        self.assertRegex(repr(result), r"status +converged(.|\n)*noise +[\d.e-]{1,9} \(learned\)")
        self.assertIn("&lt;script&gt;", result._repr_html_())

    def test_numpy_alone_will_do(self):
        child = script("cbamp.solve(a, y)\nassert not {'grpc', 'scipy'} & set(sys.modules)")
        self.assertEqual(child.wait(), 0)


class OtherCommands(unittest.TestCase):
    def test_predict(self):
        # Under a Gaussian prior the fixed point solves v = s/(1 + s), where s = (noise + v)/alpha.
        prediction = cbamp.predict("gaussian:var=1", alpha=2, noise=1, iterations=60)
        self.assertEqual(prediction.mse.shape, (60,))
        self.assertAlmostEqual(prediction.mse[-1], np.sqrt(2) - 1)
        self.assertIn("0.4142 after 60", repr(prediction))

    def test_threshold(self):
        found = cbamp.threshold(SPEC)
        self.assertEqual(found, json.loads(ampctl("threshold", "--prior", SPEC, "--json"))["alpha"])
        self.assertEqual((found.alpha, found.method), (found, "amp"))

    def test_validate(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            checks = cbamp.validate("gaussian:var=1", n=200, trials=16)
        self.assertEqual((checks.n, checks.trials), (200, 16))
        self.assertIn(checks.checks[0]["name"], checks._repr_html_())

    def test_denoise(self):
        r, sigma = normal(np.random.default_rng(1), 2, 3, 2).T, np.array([0.5, 2])
        mean, variance = cbamp.denoise("gaussian:var=2", r, sigma)
        assert_allclose(mean, r * 2 / (2 + sigma))
        assert_allclose(variance, np.broadcast_to(2 * sigma / (2 + sigma), r.shape))
        mean, variance = cbamp.denoise("gaussian:var=2,real=true", 3, 2 * 1)
        self.assertEqual((mean.shape, mean.dtype), ((), float))
        assert_allclose([mean, variance], [2, 2 / 3])
        for prior, r, sigma, message in [
            (SPEC, [1, np.nan], 1, "r holds .*NaN.* at index 1"), (SPEC, 1, 0, "sigma is a variance"),
            (SPEC, [1, 2], [1, 2, 3], "does not fit"), ("laplace", 1, 1, "scale"),
        ]:
            self.assertRaisesRegex(ValueError, message, cbamp.denoise, prior, r, sigma)

    def test_compare(self):
        found = cbamp.compare(A, Y, ["gaussian", SPEC], folds=3, noise=NOISE)
        self.assertEqual([(row["prior"], row["worse"]) for row in found.ranking], [(SPEC, False), ("gaussian", True)])
        self.assertRegex(repr(found), r"prior +mse")
        found = cbamp.compare(priors=["gaussian:var=3", "gaussian:var=1"], true_prior="gaussian:var=1",
                              alpha=2, noise=1)
        self.assertAlmostEqual(found.ranking[0]["mse"], np.sqrt(2) - 1, 3)
        self.assertRaisesRegex(TypeError, "holdout", cbamp.compare, A, Y, [SPEC, "auto"], holdout=0.1)
        self.assertRaisesRegex(ValueError, "at least two", cbamp.compare, A, Y, SPEC)

    def test_sweep(self):
        settings = {"n": 100, "trials": np.int64(3), "methods": ["amp"], "noise": 0, "state_evolution": False,
                    "prior": "bernoulli-gaussian:var=1", "grid": {"alpha": np.array([0.05, 0.7]), "rho": [0.1]}}
        with tempfile.TemporaryDirectory() as folder:
            first = cbamp.sweep(**settings, output=folder)
            self.assertEqual([(cell["alpha"], cell["successes"]) for cell in first.cells], [(0.05, 0), (0.7, 3)])
            self.assertTrue(os.path.exists(folder + "/cells.csv"))
            again = cbamp.sweep(settings, folder)
        self.assertEqual((first.solved, again.solved, again.cells), (6, 0, first.cells))
        self.assertIn("mean_mse", first._repr_html_())
        self.assertRaisesRegex(ValueError, "^the settings: .*trails", cbamp.sweep, settings, trails=3)

    def test_every_flag_has_a_keyword_and_every_keyword_a_flag(self):
        files = {"output", "variance_out", "comma", "first_row", "first_column", "operator"}
        in_fourier = {"fourier", *inspect.signature(cbamp.Fourier).parameters} - {"shape"}
        for command, function, elsewhere in [
            ("solve", cbamp.solve, files | in_fourier), ("predict", cbamp.predict, set()),
            ("threshold", cbamp.threshold, set()), ("validate", cbamp.validate, set()),
            ("prior check", cbamp.check_prior, set()), ("likelihood check", cbamp.check_likelihood, set()),
            ("prior denoise", cbamp.denoise, {"output"}),
        ]:
            flags = re.findall(r"(?m)^ +(?:-\w, )?--([\w-]+)", ampctl(*command.split(), "--help").split("Flags:", 1)[1])
            keywords = {cbamp._call.FLAGS.get(name, name) for name in inspect.signature(function).parameters}
            self.assertEqual(keywords - {"progress"} | elsewhere,
                             {flag.replace("-", "_") for flag in flags} - {"help", "json", "front_end"}, command)
        for name in inspect.signature(cbamp.solve).parameters:
            self.assertIn(f" {name}: ", cbamp.solve.__doc__)
