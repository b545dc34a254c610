"""A table as people save it: named columns of text, each row with the line on which it stands."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from simlab.files.cell_text import from_inert, is_error, is_missing
from simlab.files.columns.numbers import number
from simlab.files.request import LISTED, Request
from simlab.files.sources.workbook_checks import column_letters
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some


@dataclass(frozen=True)
class Table:
    """Named columns of text, with the line on which each row stands."""

    request: Request
    names: list[str]
    cells: Array
    lines: Array
    decimal: str | None = None
    """The decimal mark to expect where 1,234 could be read both ways: "comma", or "either"."""
    _levels: dict[str, tuple[Array, Array]] = field(default_factory=dict, init=False, repr=False)

    def text(self, name: str) -> Array:
        """A column as it was written."""
        return self.cells[:, self.names.index(name)]

    def levels(self, name: str) -> tuple[Array, Array]:
        """Which of a column's distinct cells each row holds, and those cells."""
        if name not in self._levels:
            which, cells = pd.factorize(self.text(name))
            self._levels[name] = which.astype(np.min_scalar_type(len(cells))), cells
        return self._levels[name]

    def each(self, name: str, convert: Callable[[str], object], dtype: type) -> Array:
        """Convert a column, working once on each distinct cell."""
        which, cells = self.levels(name)
        return np.array([convert(cell) for cell in cells], dtype)[which]

    def labels(self, name: str) -> Array:
        """A column of text, with "" for whatever stands for a missing value."""
        return self.each(name, _label, object)

    def numbers(self, name: str, *, required: bool = False) -> Array:
        """A column of numbers, NaN where missing."""
        values, wrong = self._numbers(name)
        self.refuse(wrong | (required & np.isnan(values)), name, "is not a number. Correct it")
        return values

    def covariate(self, name: str) -> Array:
        """A column as numbers if it holds nothing else, or else as text."""
        values, wrong = self._numbers(name)
        if errors := self._error_cells(name):
            self.request.note(f"Error cells in column {name} count as missing: {some(errors, 3)}.")
        if not wrong.any():
            return values
        if wrong.sum() <= np.isfinite(values).sum():
            row = wrong.argmax()
            self.request.note(
                f'Column {name} was read as text because of "{shorten(self.text(name)[row])}" on '
                f"line {self.lines[row]}; much of it is numbers."
            )
        self.note_lookalikes(name)
        return self.labels(name)

    def note_lookalikes(self, name: str, *, ignoring_case: bool = False) -> None:
        """Point out values that differ only in case, spaces or a full stop, as typing slips do."""
        spelt: dict[str, str] = {}
        for value in dict.fromkeys(map(_label, self.levels(name)[1])):
            value = value.lower() if ignoring_case else value
            folded = unicodedata.normalize("NFKC", value).casefold().rstrip(".")
            folded = re.sub(r"(?<=\w)[ _-](?=\D)| ", "", folded)
            if (other := spelt.setdefault(folded, value)) != value:
                alike = f'"{shorten(other)}" and "{shorten(value)}"'
                self.request.note(f"Column {name} holds both {alike}, which count as different.")
                return

    def others(self, *used: str | None) -> dict[str, Array]:
        """Every named column but the `used`, as covariates."""
        return {name: self.covariate(name) for name in self.names if name and name not in used}

    def refuse(self, rows: Array, name: str, problem: str) -> None:
        """Raise an error for the first of these rows, if there is one."""
        if rows.any():
            row = rows.argmax()
            value = shorten(self.text(name)[row])
            raise self.request.fault(f'"{value}" in column {name} {problem}.', self.lines[row])

    def refuse_errors(self, names: Iterable[str]) -> None:
        """Where an empty cell would mean not seen, or not dead, an error cell must not."""
        if errors := [cell for name in names for cell in self._error_cells(name)]:
            raise self.request.fault(
                f"the spreadsheet has no value for {some(errors)}. Mend the formulas and save it "
                "again, or type the values."
            )

    def without(self, rows: Array, reason: str, loss: str = "") -> "Table":
        """The table less some rows that are no records, if the user lets them go."""
        if not rows.any():
            return self
        listed = [
            f'line {self.lines[row]}, "{shorten(" ".join(self.cells[row]).strip(), 40)}": {reason}'
            for row in np.flatnonzero(rows)[:LISTED]
        ]
        if rows.all():
            raise self.request.fault(f"every row is {reason}. Check --columns.")
        self.request.leave_out("row", listed, int(rows.sum()), loss)
        return self.select(~rows)

    def select(self, rows: Array) -> "Table":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def _error_cells(self, name: str) -> list[str]:
        written = "".join(self.text(name))
        if "#" not in written and "Err:" not in written:
            return []
        rows = np.flatnonzero(self.each(name, is_error, bool))
        place = f"column {name}, line "
        if self.request.has_cells:
            place = f"cell {column_letters(self.names.index(name))}"
        return [f"{place}{self.lines[row]} ({self.text(name)[row]})" for row in rows]

    def _numbers(self, name: str) -> tuple[Array, Array]:
        codes, levels = self.levels(name)
        missing = np.array([is_missing(cell) for cell in levels], bool)
        point = np.array([number(cell, ".") for cell in levels], float)
        values = point
        if any("," in cell or "." in cell for cell in levels) and self._decimal_comma(levels, name):
            values = np.array([number(cell, ",") for cell in levels], float)
        return values[codes], (~np.isfinite(values) & ~missing)[codes]

    def _decimal_comma(self, cells: Iterable[str], name: str) -> bool:
        if self.request.options.decimal:
            return self.request.options.decimal == "comma"
        torn = None
        for cell in cells:
            point, comma = number(cell, "."), number(cell, ",")
            if np.isnan(point) != np.isnan(comma):
                return bool(np.isnan(point))
            if abs(point - comma) > 0:
                torn = cell
        if torn is None or ("." in torn and self.decimal != "comma"):
            return False
        if self.decimal and "," in torn:
            return True
        problem = (
            f'"{torn}" in column {name} is {number(torn, "."):g} or {number(torn, ","):g}. '
            "Say --decimal point or --decimal comma."
        )
        line = self.lines[(self.text(name) == torn).argmax()]
        raise self.request.ask("decimal", problem, choices=["point", "comma"], line=line)


def _label(cell: str) -> str:
    return "" if is_missing(cell) else " ".join(from_inert(cell).split())
