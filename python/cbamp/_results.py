"""What the calls return and raise."""

import html
import re
from typing import TYPE_CHECKING, Any, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ._member import Reals

SHOWN_CELLS = 40


class Error(RuntimeError):
    """The input was in order, but there is no result: the iteration diverged, or a prior or ampctl itself failed."""


class SolverWarning(UserWarning):
    """A reason to doubt a result. Its code stays the same in later releases, while its wording may change."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} array of shape {value.shape}"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_brief(item)}" for key, item in value.items())
    if isinstance(value, float):
        return f"{value:.4g}"
    return re.sub(r"\d+\.\d{9,}(e[+-]\d+)?", lambda number: _brief(float(number[0])), str(value))


class Record:
    """Each key of the command's JSON is an attribute; vars gives them all."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        vars(self).update(keys)

    if TYPE_CHECKING:
        def __getattr__(self, key: str) -> Any: ...

    def _rows(self) -> Iterable[Sequence[Any]]:
        return vars(self).items()

    def __repr__(self) -> str:
        rows = [[_brief(cell) for cell in row] for row in self._rows()]
        widths = [max((len(row[k]) for row in rows if k < len(row) - 1), default=0) for k in range(max(map(len, rows)))]
        lines = ("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows)
        return "\n".join([f"cbamp.{type(self).__name__}", *lines])

    def _repr_html_(self) -> str:
        rows = [[html.escape(_brief(cell)).replace("$", "<span>$</span>") for cell in row] for row in self._rows()]
        columns, style = max(map(len, rows)), 'style="text-align:left;vertical-align:top;overflow-wrap:break-word"'
        body = "".join(
            f"<tr><th {style}>{label}</th>{''.join(f'<td {style}>{cell}</td>' for cell in cells)}"
            f'<td {style} colspan="{columns - 1 - len(cells)}">{last}</td></tr>' for label, *cells, last in rows)
        return f"<table><caption {style}>cbamp.{type(self).__name__}</caption>{body}</table>"


class Result(Record):
    """What solve found. Every other key of `ampctl solve --json` is an attribute too.

    Attributes:
        mean: The estimate of x. It is real under a real prior, and has a last axis for the columns of a batch.
        variance: E|x - mean|² of each entry, whose square root is the error bar.
        prior: The SPEC of the prior as finally used, with what was learned.
        noise: The variance of the noise, given or learned.
        likelihood: Its SPEC, as finally used.
        status: "converged" or "max-iterations"; in a batch, that of the worst column.
        warnings: Reasons to doubt the result, with their warning_codes in the same order.
        activity: With save="activity", each entry's probability of not being zero.
        cavity_mean, cavity_variance: With save="cavity", R and E|R - x|²: what y says of each entry, its prior aside.
        history: With save="history", a dict for each iteration, with its change, variance and, given the truth, mse.
    """

    mean: NDArray[Any]
    variance: Reals
    prior: str
    noise: float
    likelihood: str
    method: str
    status: str
    iterations: int
    warnings: list[str]
    warning_codes: list[str]

    def _rows(self) -> Iterable[Sequence[Any]]:
        keys = vars(self)
        yield "status", f"{self.status} at iteration {self.iterations}"
        yield "method", ": ".join(filter(None, [self.method, keys.get("reason")]))
        yield "mean", self.mean
        yield "variance", f"{self.mean_variance:.3g} on average, the MSE that the model expects"
        for key in "prior", "likelihood", "noise":
            yield key, _brief(keys[key]) + " (learned)" * (key in self.learned)
        optional = "intercept", "up_to", "windows", "wavelet", "oversample", "standardized", "holdout"
        yield from ((key, keys[key]) for key in optional if key in keys)
        if keys.get("nmse_db") is not None:
            yield "error", f"MSE {self.mse:.3g}, NMSE {self.nmse_db:.1f} dB"
        if "error" in keys:
            yield "failure", self.error
        for warning in self.warnings:
            yield "warning", warning


class Prediction(Record):
    """What predict expects after each iteration.

    Attributes:
        mse: The mean squared error.
        variance: The variance that solve would report, which differs only if it assumes the wrong prior or noise.
    """

    mse: Reals
    variance: Reals

    def _rows(self) -> Iterable[Sequence[Any]]:
        for key, value in vars(self).items():
            if isinstance(value, np.ndarray):
                value = f"{value[0]:.4g} after one iteration, {value[-1]:.4g} after {len(value)}"
            yield key, value


class Comparison(Record):
    """What compare found.

    Attributes:
        by: How the priors were judged.
        ranking: A dict for each prior, the best first, with its prior, its mse, how far it is behind the best, the
            margin of that, and whether it is worse beyond doubt. pandas.DataFrame takes the list as it is.
    """

    by: str
    ranking: list[dict[str, Any]]

    def _rows(self) -> Iterable[Sequence[Any]]:
        yield "by", self.by
        yield from _table(self.ranking, ("prior", "mse", "log_loss", "behind", "margin", "worse", "error"))
        yield from (("warning", warning) for warning in self.warnings)


class Sweep(Record):
    """What sweep found.

    Attributes:
        cells: A dict for each method at each point of the grid, as in cells.csv. pandas.DataFrame takes the list.
        solved: How many solves and predictions this call added to the folder.
        written: The paths of the table, the report and the figures.
    """

    cells: list[dict[str, Any]]
    solved: int
    written: list[str]

    def _rows(self) -> Iterable[Sequence[Any]]:
        keys = list(self.cells[0]) if self.cells else ["trials"]
        if "ser" in keys:
            grid, results = ["m", "n", "order", "correlation", "snr_db"], ["vectors", "ser", "ber"]
        else:
            grid, results = keys[:keys.index("trials")], ["trials", "successes", "mean_mse"]
        varied = [key for key in grid if len({str(cell[key]) for cell in self.cells}) > 1]
        shown = dict.fromkeys(["method", *varied, *results])
        yield from _table(self.cells[:SHOWN_CELLS], shown)
        yield "cells", f"{len(self.cells)}, after {self.solved} new solves and predictions"
        yield from (("warning", warning) for warning in vars(self).get("warnings", ()))


def _table(rows: Sequence[Mapping[str, Any]], keys: Iterable[str]) -> Iterable[Sequence[Any]]:
    keys = [key for key in keys if any(row.get(key) is not None for row in rows)]
    return [keys, *(["" if row.get(key) is None else row[key] for key in keys] for row in rows)] if keys else []


class Threshold(float):
    """The least M/N at which exact measurements recover x. It is a float, and has the JSON's keys as attributes."""

    alpha: float
    method: str

    if TYPE_CHECKING:
        def __getattr__(self, key: str) -> Any: ...


class Checks(Record):
    """What validate, check_prior or check_likelihood found. It is true if no check failed.

    Attributes:
        passed: No check failed.
        verdict: "passed", "inconclusive" or "failed".
        checks: A dict for each, with its name, passed, verdict, value, limit and detail.
        not_checked: A dict with the name and reason of each check that could not be made.
    """

    passed: bool
    verdict: str
    checks: list[dict[str, Any]]
    not_checked: list[dict[str, str]]

    def __bool__(self) -> bool:
        return self.passed

    def _rows(self) -> Iterable[Sequence[Any]]:
        yield from ((key, value) for key, value in vars(self).items() if key in ("prior", "likelihood", "verdict"))
        for check in self.checks:
            verdict = "FAILED" if check["verdict"] == "failed" else check["verdict"]
            yield check["name"], verdict, f"{check['value']:.3g} (limit {check['limit']:.3g})", check["detail"]
        for check in self.not_checked:
            yield check["name"], "not checked", "", check["reason"]
