"""Tables with a column for each occasion, under a header or bare."""

from collections.abc import Sequence

import numpy as np

from simlab.files import doubts
from simlab.files.cell_text import is_missing, is_number
from simlab.files.columns.roles import find_roles, unused
from simlab.files.columns.table import Table
from simlab.files.histories.decoding import interpret
from simlab.files.histories.legend import Codes
from simlab.files.histories.symbols import DOT, ZERO, Alphabet, as_text, code_in
from simlab.files.layouts import mark, occasions
from simlab.files.layouts.other_columns import ROLES, described
from simlab.files.rows import Records
from simlab.support.arrays import Array

_MISSING = "NA"  # what the options call a missing value, however it is written


def coded(table: Table, names: Sequence[str], alphabet: Alphabet) -> Array:
    """The columns' codes as a table of bytes. An empty cell is 0, and NA is not surveyed."""
    table.refuse_errors(names)
    meanings = _missing_values(table, {cell for name in names for cell in table.levels(name)[1]})

    def byte(cell: str) -> int:
        code = meanings.get(cell) or code_in(cell)
        return 0 if is_number(code) and not code.isdigit() else alphabet.byte(code)

    symbols = np.empty((len(table.lines), len(names)), np.uint8)
    for at, name in enumerate(names):
        symbols[:, at] = table.each(name, byte, np.uint8)
        table.refuse(symbols[:, at] == 0, name, "is no code. Give one digit or letter an occasion")
    return symbols


def _missing_values(table: Table, cells: set[str]) -> dict[str, str]:
    """Whether each kind of missing value is not seen (0) or not surveyed (a dot)."""
    request, options = table.request, table.request.options
    zeros = any(code_in(cell) == "0" for cell in cells if cell) or bool(
        {*options.missed} - {_MISSING}
    )
    meanings = {}
    for cell in sorted(filter(is_missing, cells)):
        names = {cell, _MISSING} if cell or request.blanks_unclear else set()
        if names & {*options.missed, *options.unsurveyed}:
            meanings[cell] = "0" if names & {*options.missed} else "."
        elif (cell and not zeros and "" not in cells) or (not cell and names and zeros):
            what = (
                f'"{cell}" is the only alternative to a sighting' if cell else "there are zeros too"
            )
            raise request.ask(
                "missed",
                f"what does a missing value mean, when {what}? Say --missed {_MISSING} if the "
                f"animal was not seen, or --unsurveyed {_MISSING} if nobody looked for it.",
                keys=[_MISSING],
                alternatives=["unsurveyed"],
            )
        else:
            meanings[cell] = "." if cell else "0"
        if cell != "." or meanings[cell] != ".":
            written = f'"{cell}"' if cell else "An empty cell"
            request.note(f"{written} means not {'seen' if meanings[cell] == '0' else 'surveyed'}.")
    return meanings


def starts_with_a_code(table: Table) -> bool:
    """Whether a table with no header starts with one occasion, and not a whole history."""
    return len(code_in(table.text(table.names[0])[0])) == 1


def joined(table: Table, names: Sequence[str]) -> Records:
    alphabet = Alphabet(table.request)
    symbols = coded(table, names, alphabet)
    records = interpret(Codes(symbols, alphabet, table.lines, [f"column {name}" for name in names]))
    records.histories = np.array(as_text(symbols), object)
    return records


def without_sums(table: Table, names: Sequence[str]) -> Table:
    """The table less a last row that holds the sum of each column, with no word to say so."""

    def count(cell: str) -> float:
        return min(abs(float(cell)), 2**24) if is_number(cell) else 0

    counts = np.column_stack([table.each(name, count, np.float32) for name in names])
    sums = np.zeros(len(counts), bool)
    above = counts[:-1].max(initial=0)
    sums[-1] = (
        len(counts) > 2 and counts[-1].max() > above and (counts[:-1].sum(0) == counts[-1]).all()
    )
    return table.without(sums, "a row of totals")


def read(table: Table) -> Records:
    """A matrix under a header."""
    roles = find_roles(table, {**ROLES, "occasions": ()})
    found = occasions.find(table, unused(table, roles))
    if roles.get("id") in found.names:
        del roles["id"]
    table = without_sums(table, found.names)
    table.request.note(f"The occasions are columns {found.names[0]} to {found.names[-1]}.")
    records = joined(table, found.names)
    if found.times and records.rows["sightings"].shape[1] == len(found.times):
        if not table.request.options.times:
            doubts.doubt_years(np.floor(found.times), table.request)
        records.study["times"] = np.array(found.times)
    return described(records, table, roles, *found.names)


def read_bare(table: Table) -> Records:
    """A matrix with no header, in which only the user can say whether it ends in counts."""
    options, names = table.request.options, table.names
    covariates = len(options.covariates) or _words_at_the_end(table)
    groups = len(options.groups) if isinstance(options.groups, list) else options.groups
    if groups is None:
        table = without_sums(table, names[: len(names) - covariates or 1])
        groups = _count_groups(table, names[: len(names) - covariates])
    width = len(names) - groups - covariates
    if width < 2:
        problem = f"{len(names)} columns leave fewer than two occasions."
        if fewer := range(len(names) - covariates - 1):
            raise table.request.ask("groups", f"{problem} Check --groups.", choices=fewer)
        raise table.request.fault(f"{problem} Check --separator.")
    table.request.note(
        f"The first {width} of {len(names)} columns are occasions; --groups N says how many "
        "counts follow them."
    )
    return mark.with_counts(joined(table, names[:width]), table, names[width:], groups)


def _words_at_the_end(table: Table) -> int:
    """How many last columns are words in every row, as a sex is and no occasion."""
    for count, name in enumerate(reversed(table.names)):
        cells = table.levels(name)[1]
        if not all(len(code_in(cell)) > 1 and not is_number(cell) for cell in cells):
            return count
    return 0


def _count_groups(table: Table, names: Sequence[str]) -> int:
    """Only a count can be negative or above 9, and no animal is counted in no group."""
    if len(names) < 3:
        return 0

    def byte(cell: str) -> int:
        code = code_in(cell)
        return ord(code) if len(code) == 1 and code.isascii() else DOT if is_missing(cell) else 0

    tail = np.column_stack([table.each(name, byte, np.uint8) for name in names[-3:]])
    before, last = tail[:, 1], tail[:, 2]
    if (last == 0).any() and (last != ZERO).all() and (before != 0).all():
        return 1
    if (tail != 0).all() and (tail == ZERO).all(axis=1).any():
        return 0
    raise table.request.ask(
        "groups",
        "is the last column an occasion or a count of animals? Say --groups 0 if every column is "
        "an occasion, or --groups N if the last N are counts.",
        choices=range(min(len(names) - 1, 5)),
    )
