"""Arithmetic on chances that is written once, and then worked out for every cell with its gradient.

Think of a spreadsheet with a row for each cell. A column is an input, such as a predictor's values,
or the sum, difference, product or ratio of two earlier columns:

    [leaves] = sheet.chances(leave.on(cells))
    stays = 1 - leaves                    # a new column; nothing is worked out yet
    table, pull = sheet.program(stays)(theta)

A column is a `Quantity`. It mixes with plain numbers, and may stand in a NumPy array of objects. So
a model can be stated as matrices, in which a plain 0 is an entry that costs nothing.
"""

from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import Any

import numpy as np

from estimators.language.predictor import Bound, Pullback
from simlab.support.arrays import Array
from simlab.support.jit import kernel

Source = Callable[[Array], tuple[Array, Pullback]]
"""From the coefficients to a vector of values, and its pullback."""
Value = Any
"""A `Quantity`, or a plain number."""

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE = range(4)


class Quantity:
    """One column of a sheet: a number in every cell."""

    __slots__ = ("column", "sheet")

    def __init__(self, sheet: "Sheet", column: int) -> None:
        self.sheet, self.column = sheet, column

    def __add__(self, other: Value) -> Value:
        return self if _equals(other, 0) else self.sheet.combine(_ADD, self, other)

    def __sub__(self, other: Value) -> Value:
        return self if _equals(other, 0) else self.sheet.combine(_SUBTRACT, self, other)

    def __rsub__(self, other: Value) -> Value:
        return self.sheet.combine(_SUBTRACT, other, self)

    def __mul__(self, other: Value) -> Value:
        if _equals(other, 0):
            return 0
        return self if _equals(other, 1) else self.sheet.combine(_MULTIPLY, self, other)

    def __truediv__(self, other: Value) -> Value:
        return self if _equals(other, 1) else self.sheet.combine(_DIVIDE, self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return 0 if _equals(other, 0) else self.sheet.combine(_DIVIDE, other, self)

    __radd__, __rmul__ = __add__, __mul__


def _equals(value: Value, number: int) -> bool:
    return isinstance(value, int | float) and value == number


def zeros(*shape: int) -> Array:
    """A matrix that quantities can be put into."""
    return np.zeros(shape, object)


class Sheet:
    """The columns of one model.

    Attributes:
        inputs: By column: its source, how many values that gives, and which is each cell's.
        sums: By column: an operation and the two columns that it combines.
    """

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.inputs: dict[int, tuple[Source | Array, int, Array]] = {}
        self.sums: dict[int, tuple[int, int, int]] = {}
        self._made: dict[object, Quantity] = {}

    def read(self, source: Source | Array, size: int, slots: Array) -> Array:
        """A quantity for each column of `slots` (cells, columns), which point into the source.

        The source gives `size` values, or is itself an array of known ones.
        """
        return np.array([self._input(source, size, column) for column in slots.T], object)

    def chances(self, bound: Bound, row: Array | None = None) -> Array:
        """A predictor's quantities: one for each class or state that it has side by side.

        It is laid over the sheet's cells, or over fewer rows, of which `row` gives each cell's.
        """
        slots = bound.which.reshape(self.cells if row is None else row.max() + 1, -1)
        known = np.all(bound.is_fixed.reshape(slots.shape), axis=0).tolist()
        slots = slots if row is None else slots[row]
        chances = zeros(len(known))
        for j, column in enumerate(slots.T):
            chances[j] = (
                self.known(bound.fixed[column])
                if known[j]
                else self._input(bound, bound.rows, column)
            )
        return chances

    def known(self, by_cell: Array) -> Value:
        """Values that depend on no coefficient; a plain number if all cells have the same."""
        if (by_cell == by_cell[0]).all():
            return float(by_cell[0])
        return self._input(by_cell.astype(float), self.cells, np.arange(self.cells))

    def combine(self, operation: int, left: Value, right: Value) -> Value:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return NotImplemented  # NumPy then asks again for each entry
        key = operation, self.quantity(left).column, self.quantity(right).column
        if key not in self._made:
            self._made[key] = made = self._next()
            self.sums[made.column] = key
        return self._made[key]

    def quantity(self, value: Value) -> Quantity:
        """The value as a column, even if it is a plain number."""
        if isinstance(value, Quantity):
            return value
        if value not in self._made:
            everywhere = np.zeros(self.cells, np.intp)
            self._made[value] = self._input(np.array([value], float), 1, everywhere)
        return self._made[value]

    def program(self, *wanted: Value, cells: Array | None = None) -> "Program":
        """What works out these quantities, or arrays of them, in the `cells` or else in all."""
        columns = {self.quantity(value).column for part in wanted for value in np.ravel(part)}
        return Program(self, columns, np.arange(self.cells) if cells is None else cells)

    def _input(self, source: Source | Array, size: int, slots: Array) -> Quantity:
        key = id(source), slots.tobytes()
        if key not in self._made:
            self._made[key] = made = self._next()
            self.inputs[made.column] = source, size, slots
        return self._made[key]

    def _next(self) -> Quantity:
        return Quantity(self, len(self.inputs) + len(self.sums))


class Program:
    """Works out the wanted columns of a sheet, and those that they need, as (columns, cells)."""

    def __init__(self, sheet: Sheet, wanted: set[int], cells: Array) -> None:
        needed = set(wanted)
        for column, (_, *operands) in reversed(sheet.sums.items()):
            if column in needed:
                needed.update(operands)
        inputs = [column for column in sheet.inputs if column in needed]
        sums = [column for column in sheet.sums if column in needed]
        self._sheet = sheet
        self._place = place = {column: j for j, column in enumerate(inputs + sums)}
        made_of = (sheet.sums[column] for column in sums)
        steps = [(operation, place[left], place[right]) for operation, left, right in made_of]
        self._sums = np.array(steps, np.uint32).reshape(-1, 3)
        starts = self._line_up(sheet.inputs[column][:2] for column in inputs)
        reads = (sheet.inputs[column] for column in inputs)
        slots = [starts[id(source)] + by_cell[cells] for source, _, by_cell in reads]
        self._slots = np.array(slots, np.uint32).reshape(-1, len(cells))
        self.shape = len(place), len(cells)

    def columns(self, values: Value) -> Array:
        """Where each of these stands in the table."""
        found = [self._place[self._sheet.quantity(value).column] for value in np.ravel(values)]
        return np.array(found, np.uint32).reshape(np.shape(values))

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        """The table. Its pullback uses the adjoint that it is given as working space."""
        results = [source(theta) for source, _ in self._sources]
        inputs = np.concatenate([*(values for values, _ in results), self._known])
        table = np.empty(self.shape)
        _work_out(inputs, self._slots, self._sums, table)

        def pull(adjoint: Array, gradient: Array) -> None:
            d_inputs = np.zeros(len(inputs))
            _work_back(table, self._slots, self._sums, adjoint, d_inputs)
            for (_, span), (_, pull_source) in zip(self._sources, results, strict=True):
                pull_source(d_inputs[span], gradient)

        return table, pull

    def _line_up(self, sources: Iterable[tuple[Any, int]]) -> dict[int, int]:
        """Put the sources' values end to end, and say where each begins.

        Predictors with one link are stacked into one source, since each call costs more than its
        arithmetic does. Known values come last.
        """
        groups: dict[object, dict[int, tuple[Any, int]]] = {}
        known: dict[int, tuple[Any, int]] = {}
        for source, size in sources:
            if isinstance(source, np.ndarray):
                known[id(source)] = source, size
            else:
                key = source.link if isinstance(source, Bound) else source
                groups.setdefault(key, {})[id(source)] = source, size
        self._sources: list[tuple[Source, slice]] = []
        end = 0
        for group in groups.values():
            members, sizes = zip(*group.values(), strict=True)
            stack = Bound.rows_of(members) if isinstance(members[0], Bound) else members[0]
            self._sources.append((stack, slice(end, end := end + sum(sizes))))
        self._known = np.concatenate([[], *(values for values, _ in known.values())])
        order = {
            key: size for group in (*groups.values(), known) for key, (_, size) in group.items()
        }
        return dict(zip(order, accumulate(order.values(), initial=0), strict=False))


@kernel
def _work_out(inputs: Array, slots: Array, sums: Array, table: Array) -> None:
    cells = table.shape[1]
    for i in range(len(slots)):
        for c in range(cells):
            table[i, c] = inputs[slots[i, c]]
    for k in range(len(sums)):
        j, operation, left, right = np.uint32(len(slots) + k), sums[k, 0], sums[k, 1], sums[k, 2]
        if operation == _MULTIPLY:
            for c in range(cells):
                table[j, c] = table[left, c] * table[right, c]
        elif operation == _DIVIDE:
            for c in range(cells):
                table[j, c] = table[left, c] / table[right, c]
        else:
            sign = 1.0 if operation == _ADD else -1.0
            for c in range(cells):
                table[j, c] = table[left, c] + sign * table[right, c]


@kernel
def _work_back(table: Array, slots: Array, sums: Array, d_table: Array, d_inputs: Array) -> None:
    """Hand each column's derivative to the two that it was made of, and last to the inputs."""
    cells = table.shape[1]
    for k in range(len(sums) - 1, -1, -1):
        j, operation, left, right = np.uint32(len(slots) + k), sums[k, 0], sums[k, 1], sums[k, 2]
        if operation == _MULTIPLY:
            for c in range(cells):
                d_table[left, c] += d_table[j, c] * table[right, c]
                d_table[right, c] += d_table[j, c] * table[left, c]
        elif operation == _DIVIDE:
            for c in range(cells):
                share = d_table[j, c] / table[right, c]
                d_table[left, c] += share
                d_table[right, c] -= share * table[j, c]
        else:
            sign = 1.0 if operation == _ADD else -1.0
            for c in range(cells):
                d_table[left, c] += d_table[j, c]
                d_table[right, c] += sign * d_table[j, c]
    for i in range(len(slots)):
        for c in range(cells):
            d_inputs[slots[i, c]] += d_table[i, c]
