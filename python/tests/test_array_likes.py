import array
import decimal
import fractions
import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

import cbamp
from problems import SPEC

RNG = np.random.default_rng(4)
A = RNG.integers(0, 2, (30, 12)).astype(float)
Y = np.round(A @ (RNG.normal(size=12) * 10))
GIVEN = {"prior": "gaussian:var=100", "noise": 0.25, "method": "full-ep"}


class Foreign:
    """Gives its values as the arrays of JAX and xarray do."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.values, dtype)


class Floats:
    def __float__(self):
        return 0.25


class Counts:
    def __index__(self):
        return 7


class ArrayLikes(unittest.TestCase):
    def test_whatever_is_one_number(self):
        want = cbamp.solve(A, Y, **GIVEN).mean
        for noise in [Foreign(0.25), Foreign(np.float32(0.25)), Floats(), fractions.Fraction(1, 4), np.array([[0.25]]),
                      decimal.Decimal("0.25"), np.longdouble(0.25), 0.25 + 0j, pd.Series([0.25], dtype="Float64")]:
            assert_array_equal(cbamp.solve(A, Y, **{**GIVEN, "noise": noise}).mean, want, repr(noise))
        for count in Foreign(7), Counts(), np.uint8(7), 7.0:
            self.assertEqual(len(cbamp.predict(SPEC, Foreign(0.5), 0.1, iterations=count).mse), 7)
        assert_allclose(cbamp.solve(Foreign(A.T), Y, transpose=Foreign(True), **GIVEN).mean, want, atol=1e-9)

    def test_whatever_is_an_array(self):
        want = cbamp.solve(A, Y, **GIVEN).mean
        mixed = pd.DataFrame(A).astype({0: bool, 1: "Int64", 2: "boolean", 3: "Float32", 4: np.int8})
        for a, y in [(mixed, pd.Series(Y, dtype="Int64")), (mixed.astype({5: "category", 6: object}), pd.Index(Y)),
                     (mixed.convert_dtypes(), pd.DataFrame(Y).convert_dtypes()),
                     (A.astype(object), array.array("d", Y)),
                     (mixed.astype({7: complex}), [fractions.Fraction(v) for v in Y]), (np.matrix(A), memoryview(Y))]:
            assert_allclose(cbamp.solve(a, y, **GIVEN).mean, want, atol=1e-9)

    def test_a_missing_entry_is_nan(self):
        want = cbamp.solve(A[1:], Y[1:], **GIVEN).mean
        listed = [None, *Y[1:]]
        for y in listed, pd.Series(listed, dtype="Float64"), pd.DataFrame(listed, dtype="Int64"):
            assert_allclose(cbamp.solve(A, y, skip_nan=True, **GIVEN).mean, want, atol=1e-6)
            self.assertRaisesRegex(ValueError, "y holds .*NaN.* at index 0", cbamp.solve, A, y)

    def test_text_and_dates_are_no_numbers(self):
        for column in "1.5", pd.Timestamp(0), pd.Timedelta(1):
            self.assertRaisesRegex(ValueError, "^A must be an array of numbers",
                                   cbamp.solve, pd.DataFrame(A).assign(extra=column), Y)
        self.assertRaisesRegex(ValueError, "^y must be an array of numbers", cbamp.solve, A, Y.astype("m8[s]"))
        self.assertRaisesRegex(ValueError, "^noise cannot be this dict", cbamp.solve, A, Y, noise={})
