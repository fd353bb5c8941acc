"""The public calls. A keyword is the flag of that name, and None leaves the choice to ampctl."""

import os
from typing import Any, Optional, Protocol, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._call import call
from ._fourier import Fourier
from ._likelihood import Likelihood
from ._prior import Prior
from ._results import Checks, Prediction, Result, Threshold


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def tocsr(self) -> Any: ...


Path = Union[str, "os.PathLike[str]"]
PriorLike = Union[str, Prior, type[Prior]]
LikelihoodLike = Union[str, Likelihood, type[Likelihood]]
Plugins = Union[Path, Sequence[Path], None]
Hashes = Union[str, Sequence[str], None]
Seconds = Union[float, str, None]


def _operator(keywords: dict[str, Any]) -> dict[str, Any]:
    a = keywords["A"]
    if not isinstance(a, Fourier):
        return keywords
    own = {key: value for key, value in a._keywords().items() if value is not None and value is not False}
    return {**keywords, "A": None, **own}


def solve(
    A: Union[ArrayLike, Sparse, Fourier], y: ArrayLike, *,
    prior: Optional[PriorLike] = None, noise: Optional[float] = None, likelihood: Optional[LikelihoodLike] = None,
    noise_rows: Optional[ArrayLike] = None, skip_nan: bool = False, intercept: bool = False,
    holdout: Optional[float] = None, windows: Union[int, str, None] = None, wavelet: Optional[str] = None,
    centered: bool = False, index_base: Optional[int] = None,
    method: Optional[str] = None, iterations: Optional[int] = None, tol: Optional[float] = None,
    damping: Optional[float] = None, precision: Optional[str] = None, threads: Optional[int] = None,
    truth: Optional[ArrayLike] = None, report: Optional[Path] = None,
    transpose: bool = False, two_columns: Optional[str] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Result:
    """Estimates x, with a variance for each entry, from y = Ax + w. What is left out is learned or chosen.

    Args:
        A: The M×N matrix: an array of any order and numeric type, a SciPy sparse array, or a Fourier.
        y: The M measurements, or M×K for K problems. With a Fourier it may be the whole spectrum.
        prior: Of each entry of x: a SPEC such as "bernoulli-gaussian:rho=0.1,var=1", or a Prior.
        noise: The variance E|w|² of each measurement; 0 if they are exact.
        likelihood: How Ax + w was measured: a SPEC such as "sign" or "clipped:level=0.2", or a Likelihood.
        noise_rows: The variance of each measurement, in place of noise.
        skip_nan: A NaN in y, or an entry that is masked, is a missing measurement.
        intercept: Estimate a constant that is added to every entry of Ax. The result has it as [re, im].
        holdout: Also solve without this share of the measurements, and report the error on those.
        windows: With a Fourier, the length of the overlapping windows in which to solve a record, or "auto" or "off".
        wavelet: With a Fourier, solve for an image's wavelet coefficients: "haar", "db4" or, with levels, "db4:3".
        centered: With a Fourier, the same as its own centered.
        index_base: With a Fourier, its index_base, if it has none.
        method: "auto", the default; or "amp", "unitary", "ep", "full-ep" or "real-amp".
        iterations: The most to run.
        tol: The relative change at which to stop; 0 runs every iteration.
        damping: The share of its previous value that a message keeps, below 1.
        precision: "single" holds a dense A in half the memory, and iterates faster.
        threads: The most to use.
        truth: The true x, which gives the result mse and nmse_db.
        report: The path of an HTML page to write.
        transpose: A is given as N×M. It is not conjugated.
        two_columns: Whether a real y of M×2 is "re-im", or two "real" problems.
        plugin: A program or script that serves priors, or a list of them.
        plugin_sha256: The hash that each of those files must have.
        plugin_timeout: The seconds that a plugin, or a method of your object, may take to answer; 60 by default.
        progress: Whether to show it after a second; by default, in a terminal or a notebook.

    Raises:
        ValueError: The input is bad.
        Error: The iteration diverged, or your prior failed. If only some columns of a batch fail, that is a warning.

    Warns:
        SolverWarning: There is a reason to doubt the result.
    """
    keywords = dict(locals())
    for name in "A", "y":
        if keywords[name] is None:
            raise ValueError(f"{name} must be an array of numbers, not None")
    keys = call("solve", _operator(keywords), writes_arrays=True)
    return Result({"mean": keys.pop("x"), **keys, "written": keys["written"][1:]})


def predict(
    prior: PriorLike, alpha: float, noise: float, *,
    method: Optional[str] = None, iterations: Optional[int] = None, gamma_n: Optional[float] = None,
    likelihood: Optional[LikelihoodLike] = None, true_likelihood: Optional[LikelihoodLike] = None,
    optimal: bool = False,
    true_prior: Optional[PriorLike] = None, true_noise: Optional[float] = None, seed: Optional[int] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Prediction:
    """Predicts the error of each iteration by state evolution, for a large A with independent entries.

    Args:
        alpha: M/N, the measurements for each unknown.
        method: "amp", the default, or "real-amp".
        iterations: How many to predict; 20 by default.
        gamma_n: N times the variance of an entry of A; 1 by default.
        true_prior: What x really comes from, if that is not prior.
        true_likelihood: How y is really measured, if not by likelihood.
        true_noise: The variance that the noise really has, if that is not noise.
        optimal: Also find optimal_mse, the least error of any estimator.
        seed: Of the draws, for a prior or likelihood that has to be sampled.

    The other arguments, and the exceptions, are those of solve.
    """
    keys = call("predict", locals())
    return Prediction({**keys, "mse": np.array(keys["mse"], float), "variance": np.array(keys["variance"], float)})


def threshold(
    prior: PriorLike, *, method: Optional[str] = None, seed: Optional[int] = None, optimal: bool = False,
    true_prior: Optional[PriorLike] = None, likelihood: Optional[LikelihoodLike] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Threshold:
    """Finds how many exact measurements for each unknown recover a large x.

    Args:
        optimal: Also find optimal_alpha, the fewest with which any estimator can.
        true_prior: What x comes from, if prior is soft-threshold.
        likelihood: Only "gaussian" has a threshold; for any other, use predict.

    The other arguments, and the exceptions, are those of predict.
    """
    keys = call("threshold", locals())
    found = Threshold(keys["alpha"])
    vars(found).update(keys)
    return found


def validate(
    prior: Optional[PriorLike] = None, *, likelihood: Optional[LikelihoodLike] = None, matrix: Optional[str] = None,
    alpha: Optional[float] = None, noise: Optional[float] = None, n: Optional[int] = None,
    trials: Optional[int] = None, seed: Optional[int] = None, threads: Optional[int] = None,
    output: Optional[Path] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Checks:
    """Checks, on problems drawn from the prior, that CB-AMP, EP, state evolution and the exact posterior agree.

    A check that fails is a SolverWarning, and makes the result false.

    Args:
        matrix: The kind of A to draw: "gaussian", the default, or one such as "correlated:r=0.8" or "fourier".
        alpha: M/N; by default, well above the prior's threshold.
        noise: Its variance; by default, a thousandth of the prior's.
        n: The number of unknowns; about 1000 by default.
        trials: How many problems to draw; more give tighter limits.
        seed: Of the draws.
        output: A folder for a record and a chart.

    The other arguments, and the exceptions, are those of solve.
    """
    return Checks(call("validate", locals()))


def check_prior(
    prior: PriorLike, *,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Checks:
    """Tests that a prior obeys the identities of every true denoiser, and agrees with its own other methods.

    A check that fails is a SolverWarning, and makes the result false. The arguments are those of solve.
    """
    return Checks(call("prior check", locals()))


def check_likelihood(
    likelihood: LikelihoodLike, *,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Checks:
    """Does for a likelihood what check_prior does for a prior."""
    return Checks(call("likelihood check", locals()))
