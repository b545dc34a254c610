"""Solving one model: several starts where they are needed, and the smoothing of its splines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.capture.model import CaptureModel
from estimators.maximum.diagnosis import Diagnosis, diagnose
from estimators.maximum.optimiser import Maximum, maximise
from simlab.support.arrays import Array

_SAME = 0.01
"""Maxima whose log-likelihoods differ by less than this are one and the same."""
_STIFFEST = 1e7


@dataclass(frozen=True, eq=False)
class Solution:
    """A model at its maximum.

    Attributes:
        basis: The natural steps in which the maximum's information is measured.
        stiffness: The smoothing penalty on each coefficient; zero outside penalised splines.
        others: The values of the lower maxima that other starts reached.
    """

    model: CaptureModel
    basis: Array
    stiffness: Array
    maximum: Maximum
    others: tuple[float, ...] = ()

    @classmethod
    def unsolved(cls, model: CaptureModel) -> "Solution":
        """Ready to `climb`, with splines at a middling stiffness."""
        nowhere = Maximum(np.empty(0), -np.inf, np.empty((0, 0)), False)
        stiffness = np.where(model.coefficients.penalised().any(0), 10.0, 0.0)
        return cls(model, model.coefficients.natural_steps(), stiffness, nowhere)

    @property
    def theta(self) -> Array:
        return self.maximum.theta

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return diagnose(self.model.coefficients, self.theta, self.maximum.information, self.basis)

    @cached_property
    def loglik(self) -> float:
        return float(self.model.loglik(self.theta)[0])

    @property
    def n_parameters(self) -> float:
        """The rank, less the freedom that smoothing takes away."""
        return float(self.diagnosis.rank - self.shrinkage.sum())

    @property
    def shrinkage(self) -> Array:
        return self.stiffness * (self.diagnosis.axes**2).sum(axis=0)

    def objective(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self.model.with_outside_studies(theta)
        return value - 0.5 * (self.stiffness * theta) @ theta, gradient - self.stiffness * theta

    def climb(self, start: Array, information: Array | None = None) -> "Solution":
        return replace(self, maximum=maximise(self.objective, start, self.basis, information))

    def start_for(self, model: CaptureModel) -> Array:
        """This solution, as a start for another model."""
        return model.coefficients.adopt(model.starts()[0], self.model.coefficients, self.theta)


def solve(model: CaptureModel, known: Sequence[Solution] = (), *, afresh: bool = True) -> Solution:
    """Search from the `known` solutions of related models and, if `afresh`, the model's starts."""
    starts = model.starts()
    model.check_possible(starts[0])
    blank, tried = Solution.unsolved(model), []
    for start in (other.start_for(model) for other in known):
        tried.append(blank.climb(model.loosen(start)))
        if tried[-1].maximum.value < blank.objective(start)[0]:
            tried.append(blank.climb(start))
    if afresh or not _best(tried).maximum.converged:
        tried += map(blank.climb, starts)
        best = _best(tried)
        if not best.maximum.converged or _in_doubt(best):
            tried += map(blank.climb, model.second_starts())
    best = _best(tried)
    reached = {s.maximum.value for s in tried if s.maximum.converged}
    if lower := tuple(value for value in reached if value < best.maximum.value - _SAME):
        best = replace(best, others=lower)
    if (arranged := model.arrange(best.theta)) is not best.theta:
        best = _best([best.climb(arranged), best])
    smooths = model.coefficients.penalised()
    return _smooth(best, smooths) if len(smooths) and best.maximum.converged else best


def _best(solutions: list[Solution]) -> Solution:
    """The highest, if it converged or is clearly higher; the first of equals."""
    scores = np.array([s.maximum.value + _SAME * s.maximum.converged for s in solutions])
    return solutions[int((scores >= scores.max() - 1e-6).argmax())]


def _in_doubt(solution: Solution) -> bool:
    """Whether anything is at a limit or undetermined. Detection often is, harmlessly."""
    flat = np.vstack([solution.diagnosis.boundary, solution.diagnosis.redundant]).copy()
    flat[:, solution.model.detection.index] = 0
    return bool(np.abs(flat).max(initial=0) > 0.01)


def _smooth(solution: Solution, smooths: Array) -> Solution:
    """Choose each spline's stiffness by Laplace marginal likelihood (Fellner-Schall updates)."""
    for _ in range(40):
        freedom = smooths @ (1 - solution.shrinkage)
        roughness = smooths @ solution.theta**2
        stiffness = np.clip(freedom / (roughness + 1e-300), 1e-6, _STIFFEST) @ smooths
        change = solution.basis.T * (stiffness - solution.stiffness) @ solution.basis
        solution = replace(solution, stiffness=stiffness)
        solution = solution.climb(solution.theta, solution.maximum.information + change)
        if np.abs(smooths @ (1 - solution.shrinkage) - freedom).max() < 0.005:
            break
    return solution
