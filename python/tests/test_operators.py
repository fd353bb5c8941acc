"""Operators that are objects of the caller, or that a script serves, and coils."""

import os
import subprocess
import tempfile
import types
import unittest

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

import cbamp
from cbamp._program import find_program

RNG = np.random.default_rng(5)
C = RNG.normal(size=(30, 20)) + 1j * RNG.normal(size=(30, 20))


def nmse(estimate, truth):
    return 10 * np.log10(np.sum(abs(estimate - truth)**2) / np.sum(abs(truth)**2))


def plain(**changes):
    return types.SimpleNamespace(**{"shape": C.shape, "matvec": C.dot, "rmatvec": C.conj().T.dot, **changes})


def disc(n):
    return 1.0 * (np.hypot(*np.indices((n, n)) - n / 2) < n / 3)


class Operators(unittest.TestCase):
    def test_a_real_transform_is_solved_with_nothing_given(self):
        n, rng = (65536 if os.environ.get("CBAMP_THOROUGH") else 8192), np.random.default_rng(1)
        signs, rows = rng.choice([-1, 1], n), rng.permutation(n)[:int(0.3 * n)]

        def rmatvec(g):
            whole = np.zeros(n)
            whole[rows] = g
            return signs * scipy.fft.idct(whole, norm="ortho")

        A = LinearOperator((len(rows), n), lambda x: scipy.fft.dct(signs * x, norm="ortho")[rows], rmatvec, dtype=float)
        x = rng.normal(size=n) * (rng.random(n) < 0.1)
        result = cbamp.solve(A, A @ x + 0.003 * rng.normal(size=len(rows)))
        self.assertEqual(result.mean.dtype, float)
        self.assertLess(nmse(result.mean, x), -40)

    def test_any_object_gives_what_its_matrix_does(self):
        y = C @ np.ones(20) + 0.03 * np.random.default_rng(2).normal(size=30)
        given = {"prior": "gaussian:var=1", "noise": 1e-3, "method": "vamp"}
        np.testing.assert_allclose(cbamp.solve(plain(), y, **given).mean, cbamp.solve(C, y, **given).mean, rtol=1e-3)

    def test_slips_are_named(self):
        for A, kind, text in [
            (plain(rmatvec=C.T.dot), ValueError, "conjugat"),
            (plain(shape=(30,)), ValueError, "two positive integers"),
            (types.SimpleNamespace(shape=C.shape, matvec=C.dot), ValueError, "no rmatvec"),
            (plain(rmatvec=lambda g: g), cbamp.Error, "rmatvec returned 30 entries"),
            (plain(rmatvec=lambda g: 1 / 0), cbamp.Error, r"(?s)A\.rmatvec.*ZeroDivisionError"),
        ]:
            self.assertRaisesRegex(kind, text, cbamp.solve, A, np.ones(30))

    def test_a_script_serves_a_blur(self):
        x, gain = disc(32), np.exp(-2 * (np.pi * np.fft.fftfreq(32))**2)
        y = np.fft.ifft2(np.outer(gain, gain) * np.fft.fft2(x)).real + 0.01 * RNG.normal(size=x.shape)
        script = os.path.join(os.path.dirname(__file__), "..", "..", "plugins", "examples", "blur.py")
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/y.npy", y)
            subprocess.run([find_program(), "solve", "--plugin", os.path.abspath(script), "--operator=blur:size=32",
                            "-y", "y.npy", "--shape=32x32", "--wavelet=haar", "-o", "x.npy"],
                           cwd=folder, check=True, capture_output=True)
            self.assertLess(nmse(np.load(f"{folder}/x.npy"), x), nmse(y, x) - 3)

    def test_coils_take_their_mask_from_the_zeros(self):
        x, ramp = disc(32), np.exp(1j * np.arange(32) / 8)[:, None] * np.ones(32)
        maps = np.stack([ramp, ramp.conj(), ramp.T], -1) / np.sqrt(3)
        y = np.fft.fft2(maps * x[..., None], axes=(0, 1), norm="ortho") + 0.01 * RNG.normal(size=maps.shape)
        y[1::2] = 0
        self.assertLess(cbamp.solve(cbamp.Fourier((32, 32), maps=maps), y, truth=x).nmse_db, -25)
