"""Solving one model: its several starts, the smoothing of its splines, and its random effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.capture.model import CaptureModel
from estimators.maximum.diagnosis import Diagnosis, diagnose
from estimators.maximum.laplace import Laplace, Refined
from estimators.maximum.optimiser import FLAT, Maximum, maximise
from simlab.support.arrays import Array

_SAME = 0.01
"""Maxima whose log-likelihoods differ by less than this are one and the same."""
_STIFFEST, _MIDDLING = 1e7, 10.0
_SD_DRIFT = 0.3
"""If a search moves an SD by more, the curvature that it held still is measured again."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A model at its maximum.

    Attributes:
        basis: The natural steps in which the maximum's information is measured.
        stiffness: The smoothing penalty on each coefficient; zero outside penalised splines.
        others: The values of the lower maxima that other starts reached.
        laplace, refined: Only with random effects. The `maximum`, the `basis` and the `objective`
            are then in the terms of Laplace's search, and `theta` is not `maximum.theta`.
        c_hat: The overdispersion by which its variances are multiplied.
    """

    model: CaptureModel
    basis: Array
    stiffness: Array
    maximum: Maximum
    others: tuple[float, ...] = ()
    laplace: Laplace | None = None
    refined: Refined | None = None
    c_hat: float = 1.0

    @classmethod
    def unsolved(cls, model: CaptureModel) -> "Solution":
        """Ready to `climb`, with splines and random effects at a middling stiffness."""
        nowhere = Maximum(np.empty(0), -np.inf, np.empty((0, 0)), False)
        stiffness = np.where(model.coefficients.penalised().any(0), _MIDDLING, 0.0)
        for sd, effects in model.coefficients.random.items():
            stiffness[np.append(effects, sd.index)] = _MIDDLING / sd.link.unit**2
        return cls(model, model.coefficients.natural_steps(), stiffness, nowhere)

    @property
    def theta(self) -> Array:
        return self.laplace.theta(self._point) if self.laplace else self._point

    @property
    def _point(self) -> Array:
        return self.refined.point if self.refined else self.maximum.theta

    @cached_property
    def diagnosis(self) -> Diagnosis:
        found = diagnose(self.model.coefficients, self.theta, self.maximum.information, self.basis)
        axes = found.axes @ self.laplace.jacobian(self._point).T if self.laplace else found.axes
        return replace(found, axes=axes * self.c_hat**0.5)

    @property
    def in_doubt(self) -> bool:
        """Whether anything is at a limit or undetermined. Detection often is, harmlessly."""
        flat = np.vstack([self.diagnosis.boundary, self.diagnosis.redundant])
        flat[:, self.model.detection.index] = 0
        return bool(np.abs(flat).max(initial=0) > 0.01)

    @cached_property
    def loglik(self) -> float:
        """With any random effects integrated out; without penalties and outside studies."""
        value = self.model.loglik(self.theta)[0]
        if self.refined:
            value += self.refined.value - self._penalised(self.theta)[0]
        return float(value)

    @property
    def n_parameters(self) -> float:
        """The rank, less the freedom that smoothing takes away. A random term counts as its SD."""
        integrated = len(self.laplace.effects) if self.laplace else 0
        return float(self.diagnosis.rank - self.shrinkage.sum() - integrated)

    @property
    def shrinkage(self) -> Array:
        return self.stiffness * (self.diagnosis.axes**2).sum(axis=0) / self.c_hat

    def objective(self, theta: Array) -> tuple[float, Array]:
        return self.laplace.objective(theta) if self.laplace else self._penalised(theta)

    def _penalised(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self.model.with_outside_studies(theta)
        return value - 0.5 * (self.stiffness * theta) @ theta, gradient - self.stiffness * theta

    def climb(self, start: Array, information: Array | None = None) -> "Solution":
        return replace(self, maximum=maximise(self.objective, start, self.basis, information))

    def fall_to(self, elsewhere: Maximum) -> float:
        """How much lower the log-likelihood is at a maximum found under some constraint."""
        if not (self.laplace and self.refined):
            return self.maximum.value - elsewhere.value
        point = elsewhere.theta + self.refined.point - self.maximum.theta
        return self.refined.value - self.laplace.exact(point)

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
        if not best.maximum.converged or best.in_doubt:
            tried += map(blank.climb, model.second_starts())
    best = _best(tried)
    reached = {s.maximum.value for s in tried if s.maximum.converged}
    if lower := tuple(value for value in reached if value < best.maximum.value - _SAME):
        best = replace(best, others=lower)
    if (arranged := model.arrange(best.theta)) is not best.theta:
        best = _best([best.climb(arranged), best])
    smooths = model.coefficients.penalised()
    if len(smooths) and best.maximum.converged:
        best = _smooth(best, smooths)
    return _integrate(best) if model.coefficients.random else best


def _best(solutions: list[Solution]) -> Solution:
    """The highest, if it converged or is clearly higher; the first of equals."""
    scores = np.array([s.maximum.value + _SAME * s.maximum.converged for s in solutions])
    return solutions[int((scores >= scores.max() - 1e-6).argmax())]


def _smooth(solution: Solution, smooths: Array) -> Solution:
    """Choose each spline's stiffness by Laplace marginal likelihood (Fellner-Schall updates)."""
    for _ in range(40):
        freedom = smooths @ (1 - solution.shrinkage)
        roughness = smooths @ solution.theta**2
        stiffness = np.clip(freedom / (roughness + 1e-300), 1e-6, _STIFFEST) @ smooths
        stiffness = np.where(smooths.any(axis=0), stiffness, solution.stiffness)
        change = solution.basis.T * (stiffness - solution.stiffness) @ solution.basis
        solution = replace(solution, stiffness=stiffness)
        solution = solution.climb(solution.theta, solution.maximum.information + change)
        if np.abs(smooths @ (1 - solution.shrinkage) - freedom).max() < 0.005:
            break
    return solution


def _integrate(solution: Solution) -> Solution:
    """From a fit with the random effects at a middling SD, find the SDs that the data favour."""
    coefficients, stiffness = solution.model.coefficients, solution.stiffness.copy()
    effects = np.concatenate([*coefficients.random.values()])
    sds = np.concatenate([sd.index.repeat(len(own)) for sd, own in coefficients.random.items()])
    point = solution.theta.copy()
    point[sds] = stiffness[effects] ** -0.5
    point[effects] /= point[sds]
    stiffness[effects] = stiffness[sds] = 0
    basis = solution.basis.copy()
    for sd, own in coefficients.random.items():
        basis[own] /= sd.link.unit  # a z has no unit
    solution = replace(solution, basis=basis, stiffness=stiffness, others=())
    laplace = Laplace(solution.objective, effects, sds, np.empty(0))
    for _ in range(8):
        before = np.abs(point[sds])
        solution = replace(solution, laplace=laplace.measured_at(point)).climb(point)
        point = solution.maximum.theta
        if (np.abs(np.abs(point[sds]) - before) < _SD_DRIFT).all():
            break
    # Turn any negative σ round, with its z.
    signs = np.ones(len(point))
    signs[effects] = signs[sds] = np.where(point[sds] < 0, -1, 1)
    maximum = replace(solution.maximum, theta=point * signs)
    solution = replace(solution, maximum=maximum, basis=signs[:, None] * solution.basis)
    curvatures, directions = np.linalg.eigh(maximum.information)
    sharp = curvatures > FLAT
    axes = solution.basis @ directions[:, sharp] / np.sqrt(curvatures[sharp])
    assert solution.laplace
    refined = solution.laplace.refine(maximum.theta, axes.T)
    if not np.isfinite(refined.value):
        return replace(solution, maximum=replace(maximum, converged=False))
    return _sharpen(replace(solution, refined=refined), axes)


def _sharpen(solution: Solution, axes: Array) -> Solution:
    """Measure each SD's curvature on the marginal likelihood itself, for its standard error."""
    assert solution.laplace and solution.refined
    (point, value), information = solution.refined, solution.maximum.information
    for sd in solution.model.coefficients.random:
        own = axes[sd.index[0]]
        if own.any() and not sd.link.side(sd.line(point)).any():
            one_error = axes @ own / np.linalg.norm(own)
            sides = [solution.laplace.exact(point + step * one_error) for step in (-0.1, 0.1)]
            curvature = (2 * value - sum(sides)) / 0.1**2
            if 0.2 < curvature < 5:
                pull = solution.maximum.information @ np.linalg.solve(solution.basis, one_error)
                information = information + (curvature - 1) * np.outer(pull, pull)
    return replace(solution, maximum=replace(solution.maximum, information=information))
