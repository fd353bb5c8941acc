"""Recover a signal x from measurements y = Ax + w, with an error bar on each entry.

    result = cbamp.solve(A, y)
    result.mean, result.variance, result.prior, result.noise, result.warnings

For a prior or a likelihood of your own, subclass Prior or Likelihood. Pass an instance to solve, or pass the class to
serve, which makes the script a plugin for the command ampctl. Only such a script needs grpcio.
"""

from ._commands import check_likelihood, check_prior, compare, denoise, predict, solve, sweep, threshold, validate
from ._detect import Detection, detect
from ._fourier import Fourier
from ._likelihood import Likelihood
from ._member import Complexes, Reals, Values, param
from ._operator import Operator
from ._plugin import serve
from ._prior import Component, CoupledPrior, Denoiser, Function, Prior
from ._results import Checks, Comparison, Error, Prediction, Result, SolverWarning, Sweep, Threshold
from ._spec import spec

__all__ = [
    "Checks", "Comparison", "Complexes", "Component", "CoupledPrior", "Denoiser", "Detection", "Error", "Fourier",
    "Function", "Likelihood", "Operator", "Prediction", "Prior", "Reals", "Result", "SolverWarning", "Sweep",
    "Threshold", "Values", "check_likelihood", "check_prior", "compare", "denoise", "detect", "param", "predict",
    "serve", "solve", "spec", "sweep", "threshold", "validate",
]
