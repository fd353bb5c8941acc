"""The public calls. A keyword is the flag of that name, and None leaves the choice to ampctl."""

import functools
import hashlib
import os
import tempfile
from typing import Any, Mapping, Optional, Protocol, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _toml
from ._call import call
from ._fourier import Fourier
from ._likelihood import Likelihood
from ._member import Reals
from ._objects import Objects
from ._operator import Given, LinearOperator
from ._prior import Estimate, Prior
from ._results import Checks, Comparison, Prediction, Result, Sweep, Threshold


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def tocsr(self) -> Any: ...


Path = Union[str, "os.PathLike[str]"]
PriorLike = Union[str, Prior, type[Prior], Estimate]
LikelihoodLike = Union[str, Likelihood, type[Likelihood]]
Plugins = Union[Path, Sequence[Path], None]
Hashes = Union[str, Sequence[str], None]
Seconds = Union[float, str, None]
Shape = Union[int, Sequence[int], str, None]


def _operator(keywords: dict[str, Any]) -> dict[str, Any]:
    a = keywords["A"]
    if hasattr(a, "matvec") or hasattr(a, "rmatvec"):
        return {**keywords, "A": None, "operator": Given(a)}
    if not isinstance(a, Fourier):
        return keywords
    own = {key: value for key, value in a._keywords().items() if value is not None and value is not False}
    return {**keywords, "A": None, **own}


def solve(
    A: Union[ArrayLike, Sparse, Fourier, LinearOperator], y: ArrayLike, *,
    prior: Optional[PriorLike] = None, noise: Optional[float] = None, likelihood: Optional[LikelihoodLike] = None,
    noise_rows: Optional[ArrayLike] = None, skip_nan: bool = False, intercept: bool = False,
    holdout: Optional[float] = None, windows: Union[int, str, None] = None, wavelet: Optional[str] = None,
    oversample: Union[int, str, None] = None, standardize: bool = False,
    shape: Union[int, str, Sequence[int], None] = None, centered: bool = False, index_base: Optional[int] = None,
    trajectory: Optional[ArrayLike] = None, maps: Optional[ArrayLike] = None,
    method: Optional[str] = None, iterations: Optional[int] = None, tol: Optional[float] = None,
    damping: Optional[float] = None, precision: Optional[str] = None, threads: Optional[int] = None,
    truth: Optional[ArrayLike] = None, report: Optional[Path] = None,
    save: Union[str, Sequence[str], None] = None, start: Union[Result, ArrayLike, Path, None] = None,
    start_variance: Optional[ArrayLike] = None,
    transpose: bool = False, two_columns: Optional[str] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Result:
    """Estimates x, with a variance for each entry, from y = Ax + w. What is left out is learned or chosen.

    Args:
        A: The M×N matrix: an array of any order and numeric type, a SciPy sparse array, a Fourier, or anything
            with shape, matvec and rmatvec, such as a LinearOperator of SciPy or PyLops.
        y: The M measurements, or M×K for K problems. With a Fourier it may be the whole spectrum.
        prior: Of each entry of x: a SPEC such as "bernoulli-gaussian:rho=0.1,var=1" or one that spec
            makes, a Prior, or any function f(r, variance) that returns an estimate of x from r = x + noise.
        noise: The variance E|w|² of each measurement; 0 if they are exact.
        likelihood: How Ax + w was measured: a SPEC such as "sign" or "clipped:level=0.2", or a Likelihood.
        noise_rows: The variance of each measurement, in place of noise.
        skip_nan: A NaN in y, or an entry that is masked, is a missing measurement.
        intercept: Estimate a constant that is added to every entry of Ax. The result has it as [re, im].
        holdout: Also solve without this share of the measurements, and report the error on those.
        windows: With a Fourier, the length of the overlapping windows in which to solve a record, or "auto" or "off".
        wavelet: With a Fourier or a shape, solve for an image's wavelet coefficients: "haar", "db4" or "db4:3".
        oversample: With a Fourier, solve for lines on a grid so many times as fine; or "auto" or "off".
        standardize: Put the prior on each entry times its column's norm, so that the columns' units do not matter.
        shape: That of x, through which the columns of A go in row order. The prior sees it, and the result has it.
        centered: With a Fourier, the same as its own centered.
        index_base: With a Fourier, its index_base, if it has none.
        trajectory: With a Fourier, its trajectory, if it has none.
        maps: With a Fourier, its maps, if it has none.
        method: "auto", the default; or "amp", "unitary", "vamp", "ep", "full-ep", "real-amp" or "gibbs".
        iterations: The most to run.
        tol: The relative change at which to stop; 0 runs every iteration.
        damping: The share of its previous value that a message keeps, below 1.
        precision: "single" holds a dense A in half the memory, and iterates faster.
        threads: The most to use.
        truth: The true x, which gives the result mse and nmse_db.
        report: The path of an HTML page to write.
        save: Any of "activity", "cavity" and "history", which become attributes of the result.
        start: An earlier Result to go on from; or an estimate of x, or the path of a stored result.
        start_variance: The variance of each entry of start, if that is an array.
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
    if isinstance(start, Result):
        keywords.update(start=start.mean, start_variance=start.variance if start_variance is None else start_variance)
    keys = call("solve", _operator(keywords), writes_arrays=True)
    return Result({"mean": keys.pop("x"), **keys, "written": keys["written"][1:]})


def compare(
    A: Union[ArrayLike, Sparse, Fourier, LinearOperator, None] = None, y: Optional[ArrayLike] = None,
    priors: Sequence[PriorLike] = (), *, folds: Optional[int] = None,
    true_prior: Optional[PriorLike] = None, alpha: Optional[float] = None, true_noise: Optional[float] = None,
    seed: Optional[int] = None, **options: Any,
) -> Comparison:
    """Ranks priors, by how well each predicts held-out measurements or else by state evolution.

    Args:
        priors: Two or more SPECs or Priors. The SPEC "auto" is what solve does without a prior.
        folds: How many parts the measurements are split into; 10 by default.
        true_prior: What x comes from. With alpha and noise, it takes the place of A and y.
        alpha: With true_prior, M/N.
        true_noise: With true_prior, the variance that the noise really has, if that is not noise.
        seed: With true_prior, that of any draws.
        options: Those of solve, but for prior, holdout, save and start.
    """
    keywords = dict(locals())
    lacking = "prior", "holdout", "save", "start", "start_variance"
    defaults = {key: value for key, value in (solve.__kwdefaults__ or {}).items() if key not in lacking}
    for unknown in keywords.pop("options").keys() - defaults.keys():
        raise TypeError(f"compare() got an unexpected keyword argument {unknown!r}")
    keywords["priors"] = [priors] if isinstance(priors, (str, Prior, type)) else list(priors)
    if len(keywords["priors"]) < 2:
        raise ValueError("priors must list at least two to compare")
    keywords = {**(defaults if true_prior is None else {}), **options, **keywords}
    return Comparison(call("prior compare", _operator(keywords)))


def denoise(
    prior: PriorLike, r: ArrayLike, sigma: ArrayLike, *,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> tuple[NDArray[Any], Reals]:
    """Returns, entry by entry, the mean and variance of p0(x) exp(-|x - r|²/sigma), as Prior.denoise does.

    Args:
        prior: A SPEC with all its parameters. The mean is real if it has real=true.
        r: The noisy values, in any shape, which the results keep.
        sigma: E|r - x|² of complex noise, as a number or an array that broadcasts to r. Real noise of variance s
            is sigma = 2s.
    """
    keywords = dict(locals())
    values, variances = _arrays.dense("r", r), _arrays.dense("sigma", sigma)
    if variances.size != 1:
        try:
            variances = np.broadcast_to(variances, values.shape)
        except ValueError:
            raise ValueError(f"sigma has the shape {variances.shape}, which does not fit r's, {values.shape}") from None
    flat = {"r": values.ravel(), "sigma": variances.ravel()}
    keys = call("prior denoise", {**keywords, **flat}, writes_arrays=True)
    return keys["x"].reshape(values.shape), keys["variance"].reshape(values.shape)


def _store(folder: str, parameter: str, array: NDArray[Any]) -> str:
    """Puts an array beside a sweep's settings, under a name that only the same array has."""
    name = f"{parameter}-{hashlib.sha256(repr((array.shape, array.dtype)).encode() + array.tobytes()).hexdigest()[:12]}"
    np.save(os.path.join(folder, name), array)
    return name + ".npy"


def sweep(
    config: Union[Path, Mapping[str, Any], None] = None, output: Optional[Path] = None, *,
    threads: Optional[int] = None, shard: Optional[str] = None, slurm: Optional[int] = None, sbatch: Sequence[str] = (),
    profile: Optional[ArrayLike] = None, signal: Optional[ArrayLike] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None, **settings: Any,
) -> Sweep:
    """Solves random problems over a grid of settings.

        sweep(prior="bernoulli-gaussian:var=1", noise=0, grid={"alpha": [0.2, 0.3], "rho": [0.1]}).cells

    Args:
        config: The path of a TOML file of `ampctl sweep`, or its keys and values.
        output: A folder for the trials, figures and report, from which the same call resumes. Without it none is kept.
        shard: Do only the share "K/OF"; a last call without this merges the shares.
        slurm: Run as a Slurm job array of that many tasks, and wait for it.
        sbatch: Options for that, such as ["--time=2:00:00"].
        profile, signal: As in predict.
        settings: Keys of the file: n, trials, methods, prior, noise, grid and so on. A prior or a likelihood may be an
            object, but its folder then cannot be resumed.

    The other arguments, and the exceptions, are those of solve.
    """
    keywords = {key: value for key, value in locals().items() if key not in ("config", "sbatch", "settings")}
    objects, shares_work = Objects(), shard is not None or slurm is not None
    with tempfile.TemporaryDirectory(prefix="cbamp-") as folder:
        path, names = os.path.join(folder, "sweep.toml"), {}
        objects.place = functools.partial(_store, folder)
        if config is None or isinstance(config, Mapping):
            with open(path, "w", encoding="utf-8") as file:
                file.write(_toml.document({**(config or {}), **settings}, objects))
            names[path] = "the settings"
        elif settings:
            raise ValueError(f"{', '.join(settings)} cannot be given beside a file of settings; put them in it")
        else:
            path = os.path.abspath(config)
        if shares_work and (output is None or objects.families):
            raise ValueError("shard and slurm need an output folder, and a plugin in place of any object")
        if output is None:
            keywords["output"] = os.path.join(folder, "trials")
        options = ["--", *([sbatch] if isinstance(sbatch, str) else sbatch)] if sbatch else []
        # Slurm's tasks run the program that submits them, and each trial is stored with that program's checksum.
        keys = call("sweep", keywords, operands=[path, *options], objects=objects, names=names, in_process=False)
    return Sweep({"cells": [], **keys, **({"written": []} if output is None else {})})


def predict(
    prior: PriorLike, alpha: Optional[float] = None, noise: Optional[float] = None, *,
    A: Union[ArrayLike, Sparse, None] = None, matrix: Optional[str] = None, n: Optional[int] = None,
    profile: Optional[ArrayLike] = None,
    signal: Optional[ArrayLike] = None, shape: Shape = None, columns: Optional[int] = None,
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
        method: "amp", the default, or "real-amp"; or "vamp", which needs A or matrix and says where "unitary" ends.
        A: The matrix whose singular values are used. It takes the place of alpha.
        matrix: In place of A, a kind of matrix, such as "conditioned:kappa=100".
        n: The number of unknowns, for a kind of matrix or a coupled prior; about 1000 by default.
        profile: An R×C array J, for spatial coupling: block (r, c) of A has the variance J[r, c]/N.
        signal: Examples of x, in place of draws from the prior: one, or several along the first or last axis.
        shape: That of one signal, for a coupled prior or for examples.
        columns: How many signals a coupled prior sees at once, as in a batch.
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
    profile: Optional[ArrayLike] = None,
    signal: Optional[ArrayLike] = None, shape: Shape = None, columns: Optional[int] = None,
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
    method: Optional[str] = None, output: Optional[Path] = None,
    signal: Optional[ArrayLike] = None, shape: Shape = None, columns: Optional[int] = None,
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
        method: The one to check in place of CB-AMP, such as "auto".
        output: A folder for a record and a chart.
        signal, shape, columns: As in predict. A coupled prior is only set against state evolution.

    The other arguments, and the exceptions, are those of solve.
    """
    return Checks(call("validate", locals()))


def check_prior(
    prior: PriorLike, *,
    signal: Optional[ArrayLike] = None, shape: Shape = None, columns: Optional[int] = None,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Checks:
    """Tests that a prior obeys the identities of every true denoiser, and agrees with its own other methods.

    A check that fails is a SolverWarning, and makes the result false. The arguments are those of predict.
    """
    return Checks(call("prior check", locals()))


def check_likelihood(
    likelihood: LikelihoodLike, *,
    plugin: Plugins = None, plugin_sha256: Hashes = None, plugin_timeout: Seconds = None,
    progress: Optional[bool] = None,
) -> Checks:
    """Does for a likelihood what check_prior does for a prior."""
    return Checks(call("likelihood check", locals()))
