"""How well an estimator did, and the Monte Carlo error of each figure.

The formulas are those of Morris, White and Crowther (2019), Statistics in Medicine 38, 2074–2102,
with shares in place of percentages. Each measure is taken over the fits that give what it needs;
`answers` and `intervals` say how many did.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from simlab.fitting.curves import Z
from simlab.fitting.results import FIGURES
from simlab.support.arrays import Array

Measured = tuple[float, float]
"""A measure and its Monte Carlo standard error."""

_UNKNOWN = (np.nan, np.nan)
_NO_ANSWER = ("failed", "not-converged")


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """A row for each point, estimator and estimand of a table with a row for each estimate.

    Relative precision is against the first estimator at the same point.
    """
    rows = []
    references: dict[object, tuple[Array, Array]] = {}
    keys = ["point", "estimator", "estimand"]
    for (point, label, estimand), cell in estimates.groupby(keys, sort=False):
        status = cell["status"].to_numpy(object)
        failed = np.isin(status, _NO_ANSWER)
        figures = cell[FIGURES].to_numpy(float).T
        answered = ~failed & np.isfinite(figures[0])
        if estimand == "rate" and answered.any():  # old folders hold "ok" fits with no number
            failed = ~answered
        figures = figures[:, answered]
        mine = (cell["replicate"].to_numpy()[answered], figures[0])
        reference = references.setdefault((point, estimand), mine)
        truth = float(cell["truth"].iloc[0])
        with np.errstate(all="ignore"):
            measured = _measures(truth, *figures) | {
                "relative_precision": _relative_precision(mine, reference),
                "failure_rate": _share(failed),
                "boundary_rate": _share(status == "boundary"),
                "unidentified_rate": _share(
                    np.isin(status, ("weakly-identified", "not-identified"))
                ),
            }
        if estimand != "rate":  # nobody asks whether survival or life expectancy is zero
            measured["power"] = _UNKNOWN
        row = {
            **dict(zip(keys, (point, label, estimand), strict=True)),
            "truth": truth,
            "replicates": len(cell),
            "failed": int(failed.sum()),
            "answers": int(answered.sum()),
            "intervals": int((~np.isnan(figures[2:]).any(axis=0)).sum()),
        }
        for name, (value, mcse) in measured.items():
            row |= {name: value, f"{name}_mcse": mcse}
        rows.append(row)
    return pd.DataFrame(rows)


def normal_coverage(bias: float, se: float) -> float:
    """The share of 95% intervals that hold the truth, if estimates are normal with this `se`."""
    return ndtr(Z - bias / se) - ndtr(-Z - bias / se)


def _measures(
    truth: float, estimate: Array, se: Array, lower: Array, upper: Array
) -> dict[str, Measured]:
    mean, mcse = _mean(estimate)
    spread = mcse * np.sqrt(len(estimate))
    bounded = ~np.isnan(lower) & ~np.isnan(upper)
    se, lower, upper = se[np.isfinite(se)], lower[bounded], upper[bounded]

    def covering(value: float) -> Measured:
        return _UNKNOWN if np.isnan(value) else _share((lower <= value) & (value <= upper))

    return {
        "mean": (mean, mcse),
        "bias": (mean - truth, mcse),
        "relative_bias": ((mean - truth) / truth, mcse / abs(truth)) if truth else _UNKNOWN,
        "median": _median(estimate),
        "empirical_se": (spread, spread / np.sqrt(2.0 * (len(estimate) - 1))),
        "model_se": _root_mean(se**2),
        "median_se": _median(se),
        "rmse": _root_mean((estimate - truth) ** 2),
        "coverage": covering(truth),
        "bias_eliminated_coverage": covering(mean),
        "power": _share((lower > 0) | (upper < 0)),
    }


def _mean(values: Array) -> Measured:
    if len(values) < 2:
        return (values[0] if len(values) else np.nan), np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _root_mean(squares: Array) -> Measured:
    mean, mcse = _mean(squares)
    return np.sqrt(mean), (mcse / (2 * np.sqrt(mean)) if mean else mcse)


def _median(values: Array) -> Measured:
    """Its error is from the width of the distribution-free 95% interval."""
    if len(values) < 2:
        return _mean(values)
    half = min(Z / (2 * np.sqrt(len(values))), 0.5)
    low, middle, high = np.quantile(values, [0.5 - half, 0.5, 0.5 + half])
    return middle, (high - low) / (2 * Z)


def _share(hits: Array) -> Measured:
    if not len(hits):
        return _UNKNOWN
    return hits.mean(), np.sqrt(hits.mean() * (1 - hits.mean()) / len(hits))


def _relative_precision(mine: tuple[Array, Array], reference: tuple[Array, Array]) -> Measured:
    """The gain in 1 / variance, over the replicates on which both estimators answered."""
    _, here, there = np.intersect1d(mine[0], reference[0], return_indices=True)
    if len(here) < 2:
        return _UNKNOWN
    (own, shared), (_, other) = np.cov(mine[1][here], reference[1][there])
    if not (own > 0 and other > 0):
        return _UNKNOWN
    unshared = max(1 - (shared / own) * (shared / other), 0)
    return other / own - 1, 2 * other / own * np.sqrt(unshared / (len(here) - 1))
