"""What the curvature at a maximum says: which parameters are at a limit, and which are not known.

A flat direction is a *boundary* if it moves only quantities that are already at a limit; such a
parameter is estimated, and counted, but has no standard error. Any other flat direction is
*redundancy*: it lowers the rank, and whatever moves along it is not estimated at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from estimators.language.predictor import Coefficients, Predictor
from estimators.maximum.optimiser import FLAT
from simlab.fitting.results import Status
from simlab.support.arrays import Array

_REDUNDANT = 1e-4
"""Curvature below which a standard error would pass 100 natural steps."""
_NOTABLE, _WEAK = 25, 100
"""Variance inflations: standard errors five and ten times what they would be but for a trade."""
_LISTED = 4


@dataclass(frozen=True)
class Diagnosis:
    """Directions are rows over the coefficients. `axes` are each one standard error long."""

    axes: Array
    boundary: Array
    redundant: Array
    status: Status
    notes: tuple[str, ...]

    @property
    def rank(self) -> int:
        return len(self.axes) + len(self.boundary)

    def errors(self, rows: Array, unit: float) -> Array:
        """The standard errors of `rows @ theta`; NaN for those at a limit, or not estimated."""
        flat = np.vstack([self.boundary, self.redundant])
        unknown = np.linalg.norm(rows @ flat.T, axis=1) > 0.01 * unit
        return np.where(unknown, np.nan, np.linalg.norm(rows @ self.axes.T, axis=1))


def diagnose(
    coefficients: Coefficients, theta: Array, information: Array, basis: Array
) -> Diagnosis:
    predictors = [predictor for predictor in coefficients.predictors if len(predictor.index)]
    sides = {p: p.link.side(p.line(theta)) for p in predictors}
    boundary = np.empty((len(theta), 0))
    if any(side.any() for side in sides.values()):
        inside = np.vstack([p.widen(p.matrix[sides[p] == 0]) / p.link.unit for p in predictors])
        at_limit = null_space(np.linalg.qr(inside @ basis, mode="r"), rcond=1e-9)
        curvatures, directions = np.linalg.eigh(at_limit.T @ information @ at_limit)
        boundary = at_limit @ directions[:, curvatures < FLAT]
    rest = null_space(boundary.T) if boundary.size else np.eye(len(theta))
    curvatures, directions = np.linalg.eigh(rest.T @ information @ rest)
    known = curvatures > max(_REDUNDANT, 1e-10 * curvatures.max(initial=0))
    axes = (basis @ rest @ directions[:, known] / np.sqrt(curvatures[known])).T
    redundant, boundary = (basis @ rest @ directions[:, ~known]).T, (basis @ boundary).T

    findings: dict[Status, list[str]] = {}
    if len(redundant):
        moved = _name_all({p: _moves(p, redundant) for p in predictors})
        findings["not-identified"] = [
            f"Not identified: the rank is {len(theta) - len(redundant)} of {len(theta)}. The data "
            f"cannot tell apart, or say nothing of: {moved}. Simplify the model or fix one of them."
        ]
    limits = [
        f"{_name(p, stuck)} is at {p.link.limits[side > 0]}"
        for p in predictors
        for side in (-1, 1)
        if (stuck := _moves(p, boundary) & (sides[p] == side)).any()
    ]
    if limits:
        findings["boundary"] = [
            f"On a boundary: {'; '.join(limits)}. Other standard errors take this as known; "
            "profile intervals do not."
        ]
    faint = (basis @ rest @ directions[:, known & (curvatures < FLAT)]).T
    if len(faint):
        moved = _name_all({p: _moves(p, faint) for p in predictors})
        findings["weakly-identified"] = [
            f"Weakly identified: the likelihood is almost level along {moved}. Simplify the model, "
            "or use profile intervals."
        ]
    inflation = _inflation(predictors, axes, information, basis)
    trading = [name for name, times in inflation.items() if times > _NOTABLE]
    if len(trading) > 1:
        worst = max(inflation.values())
        findings.setdefault("weakly-identified" if worst > _WEAK else "ok", []).append(
            f"{'Weakly identified' if worst > _WEAK else 'Take care'}: {', '.join(trading[:-1])} "
            f"and {trading[-1]} trade off, which makes standard errors up to {worst**0.5:.0f} "
            "times larger. Only the assumed shapes separate them. Prefer profile intervals, or "
            "fix one from outside knowledge."
        )
    notes = tuple(note for notes in findings.values() for note in notes)
    return Diagnosis(axes, boundary, redundant, next(iter(findings), "ok"), notes)


def _moves(predictor: Predictor, directions: Array) -> Array:
    """Which of its rows these directions move."""
    change = predictor.matrix @ directions[:, predictor.index].T
    return np.linalg.norm(change, axis=1) > 0.02 * predictor.link.unit


def _inflation(
    predictors: list[Predictor], axes: Array, information: Array, basis: Array
) -> dict[str, float]:
    """How many times larger each process's variance is than if all the others were known.

    The ratio does not depend on sample size. A law's own parameters are one process: they always
    trade among themselves, while the curve that they draw stays put.
    """
    processes: dict[str, set[int]] = {}
    for predictor in predictors:
        processes.setdefault(predictor.process, set()).update(predictor.index)
    back = np.linalg.inv(basis)
    full, inflation = back.T @ information @ back, {}
    for name, members in processes.items():
        own = sorted(members)
        ratios = np.linalg.eigvalsh(axes[:, own] @ full[np.ix_(own, own)] @ axes[:, own].T)
        inflation[name] = ratios.max(initial=0)
    return inflation


def _name_all(rows: dict[Predictor, Array]) -> str:
    return "; ".join(_name(p, chosen) for p, chosen in rows.items() if chosen.any())


def _name(predictor: Predictor, chosen: Array) -> str:
    if chosen.all():
        return predictor.title
    cells = [predictor.rows.describe(row) for row in np.flatnonzero(chosen)[:_LISTED]]
    more = f" and {chosen.sum() - _LISTED} more cells" if chosen.sum() > _LISTED else ""
    return f"{predictor.title} where {' or '.join(cells)}{more}"
