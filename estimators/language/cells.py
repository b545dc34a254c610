"""A table of cells: each is one kind of animal in one interval, with all that formulas may use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from simlab.fitting.curves import describe_group
from simlab.support.arrays import Array, distinct_rows

FROM_AGE, YEARS = "<from age>", "<years>"
"""The exact span of a cell, which laws integrate over. No formula can name these columns."""
HIDDEN, JUST_SEEN = "hidden", "just_seen"
BUILT_IN = ("age", "year", "cohort", "since_marking", "first")


@dataclass(frozen=True, eq=False)
class Cells:
    columns: Mapping[str, Array]
    size: int

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __or__(self, columns: Mapping[str, Array]) -> "Cells":
        return Cells({**self.columns, **columns}, self.size)

    def __add__(self, other: "Cells") -> "Cells":
        """These cells, and then the other's."""
        joined = {name: np.append(self[name], other[name]) for name in self.columns}
        return Cells(joined, self.size + other.size)

    def take(self, rows: Array, names: Iterable[str] | None = None) -> "Cells":
        names = self.columns if names is None else names
        return Cells({name: self[name][rows] for name in names}, len(rows))

    def distinct(self, names: Iterable[str]) -> tuple["Cells", Array]:
        """The distinct rows of these columns, and which of them each cell is."""
        names = sorted(names)
        firsts, which = distinct_rows([self[name] for name in names], self.size)
        return self.take(firsts, names), which

    def by_class(self, classes: int) -> "Cells":
        """Each cell once for every hidden class, the classes side by side."""
        labels = np.array([str(number + 1) for number in range(classes)], object)
        repeated = self.take(np.repeat(np.arange(self.size), classes))
        return repeated | {HIDDEN: np.tile(labels, self.size)}

    def describe(self, row: int) -> str:
        return describe_group({name: column[row] for name, column in self.columns.items()})
