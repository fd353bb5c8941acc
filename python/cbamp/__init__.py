"""Recover a signal x from measurements y = Ax + w, with an error bar on each entry.

    result = cbamp.solve(A, y)
    result.mean, result.variance, result.prior, result.noise, result.warnings

For a prior or a likelihood of your own, subclass Prior or Likelihood. Pass an instance to solve, or pass the class to
serve, which makes the script a plugin for the command ampctl. Both need grpcio; all else needs only NumPy.
"""

from ._commands import check_likelihood, check_prior, predict, solve, threshold, validate
from ._fourier import Fourier
from ._likelihood import Likelihood
from ._member import Complexes, Reals, Values, param
from ._plugin import serve
from ._prior import Component, CoupledPrior, Denoiser, Prior
from ._results import Checks, Error, Prediction, Result, SolverWarning, Threshold

__all__ = [
    "Checks", "Complexes", "Component", "CoupledPrior", "Denoiser", "Error", "Fourier", "Likelihood", "Prediction",
    "Prior", "Reals", "Result", "SolverWarning", "Threshold", "Values", "check_likelihood", "check_prior", "param",
    "predict", "serve", "solve", "threshold", "validate",
]
