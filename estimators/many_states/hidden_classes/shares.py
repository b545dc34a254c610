"""How animals are dealt into the hidden classes, at marking or on their return.

A class is chosen one at a time: the first or not, then the second or not, and so on. So
`detection.share.2` is the share of class 2 among the animals that are not in class 1.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod

import numpy as np

from estimators.language.cells import Cells
from estimators.language.options import Chance
from estimators.language.predictor import Predictor
from estimators.many_states.model import ManyStates
from estimators.many_states.sheet import Value
from simlab.support.arrays import Array


def one_at_a_time(chances: Sequence[Value]) -> Array:
    """Each outcome's chance, from its chance among those not yet taken. The last is the rest."""
    outcomes, rest = [], 1
    for chance in chances:
        outcomes.append(rest * chance)
        rest = rest * (1 - chance)
    return np.array([*outcomes, rest], object)


class Shares:
    """The processes deal their classes in turn; if `joint`, each given the classes dealt before.

    Attributes:
        given_earlier: For each process, (*classes of earlier processes, its own) of quantities.
    """

    def __init__(
        self, model: ManyStates, name: str, counts: Mapping[str, int], *, joint: bool
    ) -> None:
        self._steps: dict[str, list[Predictor]] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}
        self.given_earlier: dict[str, Array] = {}
        sheet = model.sheet
        for process, count in counts.items():
            earlier = {other: counts[other] if joint else 1 for other in self._steps}
            combinations = np.array(list(product(*map(range, earlier.values()))), float) + 1
            columns = {
                f"{other}_class": classes
                for other, classes in zip(earlier, combinations.T, strict=True)
                if earlier[other] > 1
            }
            cells = Cells(columns, len(combinations))
            stated = Chance(formula=" * ".join(f"C({column})" for column in columns) or None)
            steps = [
                model.chance(f"{process}.{name}.{j + 1}", stated, cells) for j in range(count - 1)
            ]
            model.guesses |= {step: 1 / (count - j) for j, step in enumerate(steps)}
            self._steps[process], self._shapes[process] = steps, (*earlier.values(), count)
            everywhere = np.zeros(sheet.cells, np.intp)
            self.given_earlier[process] = self._outcomes(
                process, [sheet.chances(step.on(cells), everywhere) for step in steps]
            )

    def table(self, theta: Array) -> Array:
        """The share of each combination of classes, with an axis for each process."""
        table = np.ones(())
        for process, steps in self._steps.items():
            chances = [step.link.apply(step.line(theta))[0] for step in steps]
            table = table[..., None] * self._outcomes(process, chances).astype(float)
        return table

    def of(self, process: str, theta: Array) -> Array:
        """The share of each class of one process."""
        table = np.moveaxis(self.table(theta), list(self._steps).index(process), 0)
        return table.reshape(len(table), -1).sum(axis=1)

    def reorder(self, process: str, order: Array, theta: Array) -> None:
        """Give class j the shares that class `order[j]` had, in place."""
        if process not in self._steps:
            return
        table = np.maximum(self.table(theta).take(order, list(self._steps).index(process)), 1e-12)
        for name, steps in self._steps.items():
            shape = self._shapes[name]
            ignored = [axis for axis in range(table.ndim) if axis >= len(shape) or shape[axis] == 1]
            shares = table.sum(axis=tuple(ignored)).reshape(-1, shape[-1])
            for j, step in enumerate(steps):
                line = np.log(shares[:, j] / shares[:, j + 1 :].sum(axis=1))
                theta[step.index] = np.linalg.lstsq(step.matrix, line)[0]

    def _outcomes(self, process: str, chances: list[Array]) -> Array:
        """From each step's chance in each combination of the earlier classes."""
        shape = self._shapes[process]
        rows = [one_at_a_time([step[row] for step in chances]) for row in range(prod(shape[:-1]))]
        return np.array(rows).reshape(shape)
