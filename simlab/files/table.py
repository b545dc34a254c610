"""Tables as people save them: any separator, titles above the header, numbers in any style."""

import csv
import io
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from simlab.files.cell_text import MISSING, each, from_inert
from simlab.files.request import Request, flag, key
from simlab.files.source import Rows
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some, suggest
from simlab.support.sizes import MAX_COLUMNS, check_memory, check_size

_SAMPLE = 200  # rows in which to look for the separator and the header
_ROWS_BETWEEN_CHECKS = 10_000
_CHARACTERS_AT_ONCE = 2**20
_BYTES_A_CELL = 16
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+") for mark in ".,"}
_DASHES = str.maketrans("−–", "--")


@dataclass(frozen=True)
class Table:
    """Named columns of text, with the line on which each row stands."""

    request: Request
    names: list[str]
    cells: Array
    lines: Array
    decimal: str | None = None
    """The decimal mark to expect where 1,234 could be read both ways: "comma", or "either"."""

    def text(self, name: str) -> Array:
        """A column as it was written."""
        return self.cells[:, self.names.index(name)]

    def labels(self, name: str) -> Array:
        """A column of text, with "" for whatever stands for a missing value."""
        return each(self.text(name), _label, object)

    def numbers(self, name: str, *, required: bool = False) -> Array:
        """A column of numbers, NaN where missing."""
        values, wrong = self._numbers(name)
        self.refuse(wrong | (required & np.isnan(values)), name, "is not a number. Correct it")
        return values

    def covariate(self, name: str) -> Array:
        """A column as numbers if it holds nothing else, or else as text."""
        values, wrong = self._numbers(name)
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

    def note_lookalikes(self, name: str) -> None:
        """Point out values that differ only in case, spaces or a full stop, as typing slips do."""
        spelt: dict[str, str] = {}
        for value in pd.unique(self.labels(name)):
            folded = unicodedata.normalize("NFKC", value).casefold().replace(" ", "").rstrip(".")
            if (other := spelt.setdefault(folded, value)) != value:
                alike = f'"{shorten(other)}" and "{shorten(value)}"'
                self.request.note(f"Column {name} holds both {alike}, which count as different.")
                return

    def others(self, *used: str | None) -> dict[str, Array]:
        """Every named column but the `used`, as covariates."""
        return {name: self.covariate(name) for name in self.names if name and name not in used}

    def roles(self, usual: Mapping[str, Sequence[str]], *needed: str) -> dict[str, str]:
        """The column that plays each role: the one the user names, or else one of a usual name."""
        request, given = self.request, self.request.options.columns
        for role in given.keys() - usual.keys():
            raise request.fault(f'--columns: "{role}" has no place here. {suggest(role, usual)}')
        found = {
            role: request.find("columns", name, self.names)
            for role, name in given.items()
            if name != "none" or role in needed
        }
        for role in (role for role in usual if role not in given):
            free = [name for name in self.names if name not in found.values()]
            names = named(free, usual[role])
            if len(names) == 1:
                found[role] = names[0]
            elif names or role in needed:
                problem = f"which column holds the {role}? Say {flag('columns')} {role}=NAME"
                choices = names or [name for name in free if name]
                raise request.ask(
                    "columns", f"{problem}, one of: {some(choices)}.", choices=choices, keys=[role]
                )
        return found

    def refuse(self, rows: Array, name: str, problem: str) -> None:
        """Raise an error for the first of these rows, if there is one."""
        if rows.any():
            row = rows.argmax()
            value = shorten(self.text(name)[row])
            raise self.request.fault(f'"{value}" in column {name} {problem}.', self.lines[row])

    def select(self, rows: Array) -> "Table":
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def _numbers(self, name: str) -> tuple[Array, Array]:
        codes, levels = pd.factorize(self.text(name))
        missing = np.array([cell.lower() in MISSING for cell in levels], bool)
        point = np.array([_number(cell, ".") for cell in levels], float)
        values = point
        if any("," in cell or "." in cell for cell in levels) and self._decimal_comma(levels, name):
            values = np.array([_number(cell, ",") for cell in levels], float)
        return values[codes], (~np.isfinite(values) & ~missing)[codes]

    def _decimal_comma(self, cells: Iterable[str], name: str) -> bool:
        if self.request.options.decimal:
            return self.request.options.decimal == "comma"
        torn = None
        for cell in cells:
            point, comma = _number(cell, "."), _number(cell, ",")
            if np.isnan(point) != np.isnan(comma):
                return bool(np.isnan(point))
            if abs(point - comma) > 0:
                torn = cell
        if torn is None or ("." in torn and self.decimal != "comma"):
            return False
        if self.decimal and "," in torn:
            return True
        problem = (
            f'"{torn}" in column {name} is {_number(torn, "."):g} or {_number(torn, ","):g}. '
            "Say --decimal point or --decimal comma."
        )
        line = self.lines[(self.text(name) == torn).argmax()]
        raise self.request.ask("decimal", problem, choices=["point", "comma"], line=line)


def named(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that match the first of the patterns that any name matches."""
    for pattern in patterns:
        if found := [name for name in names if re.fullmatch(pattern, key(name))]:
            return found
    return []


def _label(cell: str) -> str:
    return "" if cell.lower() in MISSING else from_inert(cell)


def is_number(cell: str) -> bool:
    return _PLAIN.fullmatch(cell) is not None


def _number(cell: str, decimal: str) -> float:
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    thousands = "," if decimal == "." else "."
    whole, mark, fraction = (
        unicodedata.normalize("NFKC", cell).translate(_DASHES).partition(decimal)
    )
    if _THOUSANDS[thousands].fullmatch(whole):
        whole = re.sub(r"[^\d+-]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    return float(plain) if thousands not in whole and _PLAIN.fullmatch(plain) else np.nan


def lines_of(text: str) -> Iterator[str]:
    """The lines of a text with their ends, one at a time, so that no second copy is held."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="\n")
        start = end


def separator(text: str) -> str:
    """The separator that cuts most lines into the same number of cells; " " for any spaces."""
    if stated := re.match(r'"?sep=(.)"?\n', text):
        return stated[1]
    sample = list(islice((line for line in lines_of(text) if line.strip()), _SAMPLE))
    sample = [re.sub(r'"[^"]*"', "x", line).strip("\n ") for line in sample]
    sample = [line for line in sample if not line.startswith("#")] or sample

    def agreement(mark: str) -> float:
        counts = Counter(line.count(mark) for line in sample if mark in line)
        return max(counts.values(), default=0) / max(len(sample), 1)

    best = max("\t;,|", key=lambda mark: round(agreement(mark) + 0.2 * (mark != ","), 1))
    if not any(agreement(mark) for mark in "\t;,|"):
        return " "
    if best == "\t" and all(" " in line.strip() for line in sample) and agreement(best) < 0.9:
        return " "
    return best if agreement(best) >= 0.3 else "," if agreement(",") >= 0.3 else " "


def split(text: str, mark: str, request: Request) -> Rows:
    """Cut text into rows of cells."""
    if mark == " ":
        for line, row in enumerate(lines_of(text), 1):
            yield (
                line,
                [a or b for a, b in _SPACED_CELL.findall(row)] if '"' in row else row.split(),
            )
        return
    reader = csv.reader(lines_of(text), delimiter=mark, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count(mark) > 3 for cell in cells):
                raise csv.Error("a cell runs over the rows below it")
            yield line, cells
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise request.fault(f"{error}. Look for a quotation mark left open.", line) from None


def peek(rows: Rows) -> tuple[list[tuple[int, list[str]]], Rows]:
    """The first rows that hold something, trimmed, and the rows after them."""
    trimmed = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
    return list(islice((row for row in trimmed if any(row[1])), _SAMPLE)), rows


def gather(
    request: Request, header: list[str] | None, rows: Rows, decimal: str | None = None
) -> Table:
    """Collect the rows under a header. Without one, columns are named by their position."""
    start, rows = peek(rows)
    if not start:
        raise request.fault("there are no records under the header.")
    if header is None:
        width = Counter(len(cells) for _, cells in start).most_common(1)[0][0]
        names = [str(position + 1) for position in range(width)]
    elif all(len(cells) == len(header) + 1 and cells[-1] for _, cells in start) and (
        [cells[0] for _, cells in start] == [str(row + 1) for row in range(len(start))]
    ):
        names = ["", *header]  # R writes row numbers with no name above them
    else:
        names = header
    if len(names) > MAX_COLUMNS:
        raise request.fault(f"{len(names):,} columns are past the limit of {MAX_COLUMNS:,}.")
    flat: list[str] = []  # one list, since a list for each row keeps the garbage collector busy
    lines = array("q")
    for line, row in _even(request, names, header, chain(start, rows)):
        flat += row
        lines.append(line)
        if len(lines) % _ROWS_BETWEEN_CHECKS == 0:
            check_size(len(lines), 0, what=request.name)
            check_memory(len(flat) * _BYTES_A_CELL, f"{request.name}: reading it")
    if not flat:
        raise request.fault("there are no records under the header.")
    cells = np.fromiter(flat, object, len(flat)).reshape(len(lines), -1)
    if header is None:
        while len(names) > 1 and not cells[:, len(names) - 1].any():
            names.pop()
    for name, times in Counter(key(name) for name in names if key(name)).items():
        if times > 1:
            raise request.fault(f'{times} columns are named "{name}". Rename all but one.')
    for position in (at for at, name in enumerate(names) if not name and cells[:, at].any()):
        request.note(f"Column {position + 1} has no name and was left out.")
    return Table(request, names, cells[:, : len(names)], np.array(lines), decimal)


def _even(request: Request, names: list[str], header: list[str] | None, rows: Rows) -> Rows:
    """Rows as wide as the header, leaving out empty ones and repeats of the header."""
    width = len(names)
    least = max((at + 1 for at, name in enumerate(names) if name), default=0)
    for line, row in rows:
        cells = list(map(str.strip, row))
        if not any(cells) or cells == header:
            continue
        if len(cells) != width:
            if cells[0].startswith("#") and len(cells) < width:
                continue
            if len(cells) < least or any(cells[width:]):
                raise request.fault(
                    f'{len(cells)} cells ("{shorten(" ".join(cells), 40)}") where the table has '
                    f"{least} columns. Complete the row, or delete it if it is no record.",
                    line,
                )
            cells = (cells + [""] * width)[:width]
        yield line, cells
