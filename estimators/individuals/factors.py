"""What an animal's own covariates multiply: a hazard, or the odds of a chance.

A factor is the exponential of the animal's linear predictor less its stand-in's. Only the columns
of the design in which the two differ are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.individuals.stand_ins import StandIns
from estimators.individuals.steps import Piece
from estimators.language.cells import Cells
from estimators.language.hazard import Hazard
from estimators.language.predictor import Predictor
from simlab.support.arrays import Array

LARGEST_LINE = 300.0
"""The exponentials of two such lines still have a finite product."""
LEVELS = {"constant": "level", "gompertz": "initial"}
"""The parameter of a law to which its whole hazard is proportional."""


def multiplying(hazard: Hazard) -> list[Predictor]:
    """The predictors of a cause whose exponentials multiply its hazard, or its odds."""
    level = hazard.parameters.get(LEVELS.get(hazard.law.name, "")) if hazard.law else None
    return [predictor for predictor in (hazard.main, level) if predictor]


@dataclass(frozen=True, eq=False)
class Factor:
    """The predictors whose lines add up to one factor, and the cell of each kind of step."""

    predictors: Sequence[Predictor]
    cells: Cells
    at_end: bool = False


class OwnFactors:
    """The factors of one piece of the paths."""

    def __init__(self, factors: Sequence[Factor], piece: Piece, stand_ins: StandIns) -> None:
        self._shape = len(factors), max(len(piece.record), 1)
        self._terms: list[tuple[int, Array, Array]] = []
        for number, factor in enumerate(factors):
            own = stand_ins.values(piece.record, piece.interval + factor.at_end)
            for predictor in factor.predictors:
                shared = predictor.on(factor.cells)
                its_own = predictor.on(factor.cells.take(piece.kind, predictor.variables) | own)
                apart = its_own.matrix[its_own.which] - shared.matrix[shared.which[piece.kind]]
                if (differs := apart.any(axis=0)).any():
                    self._terms.append((number, predictor.index[differs], apart.T[differs]))

    def __call__(self, theta: Array) -> Array:
        """(factors, rows)"""
        lines = np.zeros(self._shape)
        for number, index, apart in self._terms:
            lines[number] += theta[index] @ apart
        return np.exp(np.minimum(lines, LARGEST_LINE, out=lines), out=lines)

    def pull(self, d_lines: Array, gradient: Array) -> None:
        for number, index, apart in self._terms:
            gradient[index] += apart @ d_lines[number]
