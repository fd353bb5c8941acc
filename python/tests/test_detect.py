import unittest
from unittest import mock

import numpy as np

import cbamp


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def link(stack, m=3, n=2, channels=None):
    """Returns H, y and the bits of 16-QAM, by the formula of TS 38.211, under a noise of 1e-4."""
    rng = np.random.default_rng(1)
    h, bits = gaussian(rng, *(stack if channels is None else channels), m, n), rng.integers(2, size=(*stack, n, 4))
    signs = 1 - 2 * bits
    x = (signs[..., :2] * (2 - signs[..., 2:])) @ [1, 1j] / 10**0.5
    return h, (h @ x[..., None])[..., 0] + 0.01 * gaussian(rng, *stack, m), bits


def in_pieces_of(vectors):
    return mock.patch.multiple(cbamp._detect, PIECE_ENTRIES=0, LEAST_PIECE=vectors)


class Detect(unittest.TestCase):
    def test_every_shape_gives_the_bits(self):
        for stack, m, n, channels in [((5,), 3, 2, None), ((), 3, 2, None), ((2, 1, 4), 4, 1, None), ((), 1, 1, None),
                                      ((2, 4), 3, 2, (4,)), ((2, 4), 3, 2, (2, 1)), ((7,), 1, 1, ()), ((0,), 2, 2, ())]:
            h, y, bits = link(stack, m, n, channels)
            with self.subTest(h.shape), in_pieces_of(3):
                soft = cbamp.detect(np.asfortranarray(h), y, 1e-4, order=16)
                np.testing.assert_array_equal(soft.llr > 0, bits == 1)
                np.testing.assert_array_equal(soft.indices, bits @ [8, 4, 2, 1])
                self.assertEqual((soft.indices.dtype, soft.symbols.shape), (np.int64, (*stack, n)))

    def test_every_form_of_noise_agrees(self):
        h, y, _ = link((3, 3))
        want, white = cbamp.detect(h, y, 0.1).llr, 0.1 * np.eye(3)
        for keywords in [{"noise": np.full(3, 0.1)}, {"noise": np.full((3, 3, 1), 0.1)}, {"noise": white + 0j},
                         {"noise": np.tile(white, (3, 3, 1, 1))}, {"noise_covariance": white},
                         {"noise": 0.1, "prior_llr": np.zeros((2, 4))}]:
            np.testing.assert_allclose(cbamp.detect(h, y, **keywords).llr, want, atol=1e-8)
        self.assertGreater(abs(cbamp.detect(h, y, 0.1, branches=0).llr - want).max(), 0.01)
        with self.assertRaisesRegex(ValueError, "noise_covariance"):
            cbamp.detect(h, y, white)

    def test_a_vector_with_nan_is_named(self):
        h, y, bits = link((2, 5))
        noise = np.full((2, 5), 1e-4)
        y[1, 1, 0] = noise[1, 4] = np.nan
        with in_pieces_of(3), self.assertWarnsRegex(cbamp.SolverWarning, r"\[1, 1\], \[1, 4\]$") as caught:
            soft = cbamp.detect(h, y, noise)
        self.assertEqual((soft.skipped, caught.filename), ([6, 9], __file__))
        np.testing.assert_array_equal(soft.llr[0] > 0, bits[0] == 1)

    def test_bad_input(self):
        h, y, _ = link((5,))
        covariances = np.eye(3) * np.array([1, 1, 1, 1, -1])[:, None, None]
        for arguments, keywords, message in [
            ((h, y.T, 1), {}, "shapes are"), ((h[:4], y, 1), {}, "do not broadcast"), ((h, y), {}, "needs the noise"),
            ((h, y, -3), {}, "not a figure in dB"), ((h, y, [1, 2]), {}, "noise has the shape"),
            ((h, y, 1, 8), {}, "not 8"), ((h, y, 1), {"prior_llr": np.ones((5, 2, 2))}, r"\(5, 2, 4\)"),
            ((h, y, 1), {"branches": -1}, "^branches must"), ((h, y, covariances), {}, "vector 4 is not"),
        ]:
            with self.subTest(message), in_pieces_of(2), self.assertRaisesRegex(ValueError, message):
                cbamp.detect(*arguments, **keywords)

    def test_a_sweep_of_detectors_prints(self):
        rates = cbamp.sweep(experiment="detection", n=2, order=4, vectors=250, grid={"snr_db": [5, 10]})
        self.assertRegex(repr(rates), r"method +snr_db +vectors +ser +ber")
