"""Chances that compete by a multinomial logit, as estimates that people can read.

Each is made of several coefficients, so its standard error and its profile need more than one
coefficient's do. Only those that are the same in all cells are estimates; tables hold the others.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from estimators.individuals.model import in_outline
from estimators.language.links import Odds
from estimators.many_states.named_states.model import Named
from estimators.maximum.optimiser import maximise
from estimators.maximum.profile import DROP
from estimators.maximum.solution import Solution
from simlab.fitting.curves import Uncertainty
from simlab.fitting.results import Estimate
from simlab.support.arrays import Array

_FARTHEST = 12.0
"""A logit beyond which a chance is as good as 0 or 1."""


def uncertainty(solution: Solution) -> Uncertainty:
    """A chance that moves with what is at a limit, or undetermined, gets no standard error."""
    diagnosis = solution.diagnosis
    flat = np.vstack([diagnosis.boundary, diagnosis.redundant])
    return Uncertainty(solution.theta, diagnosis.axes, flat)


class CompetingChances:
    def __init__(self, solution: Solution) -> None:
        model, self._solution = in_outline(solution.model), solution
        assert isinstance(model, Named)
        chances, self._replaced = {}, set[str]()
        for chooser, matrix in model.choices.values():
            start, end = chooser.choice.variables
            for arrows, predictor in chooser.predictors:
                constant = [pair for pair in arrows.pairs if not chooser.variables(pair[0])]
                if not (constant and isinstance(predictor.link, Odds)):
                    continue
                if len(constant) == len(arrows.pairs):
                    self._replaced |= {model.coefficients.names[j] for j in predictor.index}
                is_fixed = predictor.on(chooser.rows(replace(arrows, pairs=constant))).is_fixed
                for state, outcome in compress(constant, ~is_fixed):
                    where = f"{start}={state}, " * bool(state) + f"{end}={outcome}"
                    name = arrows.name if "->" in arrows.name else f"{arrows.name}({where})"
                    chances[name] = matrix[chooser.place(state, outcome)]
        self.names = list(chances)
        self._program = model.sheet.program(*chances.values(), cells=np.zeros(1, int))
        self._columns = self._program.columns(list(chances.values()))

    def among(self, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        """These estimates, with the chances in place of their log odds."""
        if not self.names:
            return dict(estimates)
        figures = uncertainty(self._solution).spread(self._values, "logit")
        kept = {name: value for name, value in estimates.items() if name not in self._replaced}
        return kept | {n: Estimate(*row) for n, row in zip(self.names, figures.T, strict=True)}

    def profile(self, name: str, known: Estimate) -> Estimate:
        """The chance's logit is tied by a spring to a point, which moves until the data object.

        Wherever the search comes to rest, the other parameters are at their best for that chance.
        """
        solution, column = self._solution, self._columns[self.names.index(name)]
        centre = float(np.clip(logit(known.estimate), -_FARTHEST, _FARTHEST))
        se = known.se / (known.estimate * (1 - known.estimate))
        step = se if 0 < se < 1 else 1.0
        stiffness, room = 10 / step**2, DROP * solution.c_hat

        @cache
        def rest(anchor: float) -> tuple[float, float]:
            """The logit at rest, and by how much the fall in log-likelihood exceeds the limit's."""

            def objective(point: Array) -> tuple[float, Array]:
                (value, gradient), (line, slope) = (
                    solution.objective(point),
                    self._logit(column, point),
                )
                pull = stiffness * (anchor - line)
                return value - pull * (anchor - line) / 2, gradient + pull * slope

            found = maximise(objective, solution.maximum.theta, solution.basis)
            fall = solution.fall_to(replace(found, value=solution.objective(found.theta)[0]))
            return self._logit(column, found.theta)[0], np.sqrt(max(fall, 0)) - np.sqrt(room)

        def limit(side: int) -> float:
            inside, stride = centre, 2.5 * step
            while side * inside < _FARTHEST:
                outside = inside + side * stride
                if rest(outside)[1] > 0:
                    anchor = brentq(lambda a: rest(a)[1], inside, outside, xtol=1e-3 * step)
                    return float(expit(rest(anchor)[0]))
                inside, stride = outside, min(2 * stride, 2.5)
            return float(side > 0)

        return Estimate(known.estimate, known.se, limit(-1), limit(1))

    def _values(self, theta: Array) -> Array:
        return self._program(theta)[0][self._columns, 0]

    def _logit(self, column: int, point: Array) -> tuple[float, Array]:
        """One chance's logit at a point of the search, and its gradient."""
        laplace = self._solution.laplace
        table, pull = self._program(laplace.theta(point) if laplace else point)
        chance = np.clip(table[column, 0], 1e-300, 1 - 1e-15)
        d_table, gradient = np.zeros(table.shape), np.zeros(len(point))
        d_table[column] = 1 / (chance * (1 - chance))
        pull(d_table, gradient)
        return float(logit(chance)), gradient  # a constant chance has no random effects
