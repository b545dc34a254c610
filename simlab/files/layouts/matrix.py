"""Tables with a column for each occasion, under a header or bare."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.files.cell_text import MISSING, each
from simlab.files.histories.decoding import interpret
from simlab.files.histories.legend import Codes
from simlab.files.histories.symbols import Alphabet, as_text
from simlab.files.layouts import ch, mark
from simlab.files.rows import Records
from simlab.files.table import Table, is_number
from simlab.support.arrays import Array
from simlab.support.errors import some

_ROLES = {role: usual for role, usual in ch.ROLES.items() if role != "history"}
_NUMBERED = re.compile(r"(\D*?)[\W_]*(\d{1,4})(?:\.0|[-/]\d{2}|[-/]\d{4})?")
_FIRST_CALENDAR_YEAR = 1500


def occasion_columns(names: Sequence[str]) -> dict[str, int]:
    """The longest family of names that differ only in a number: 2001, X2002, Y.51, occ3."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        if numbered := _NUMBERED.fullmatch(name):
            families[numbered[1].casefold()][name] = int(numbered[2])
    family = max(families.values(), key=len, default={})
    if len(set(family.values())) < max(len(family), 2):
        return {}
    return dict(sorted(family.items(), key=lambda item: item[1]))


def recognises(names: Sequence[str]) -> bool:
    """Whether these are names of occasions, and not a first row of codes."""
    columns = occasion_columns(names)
    if any(not is_number(name) for name in columns):
        return True
    years = all(_FIRST_CALENDAR_YEAR <= year < 2200 for year in columns.values())
    counting = list(columns.values()) == list(range(1, len(columns) + 1))
    labelled = any(name and name not in columns and not is_number(name) for name in names)
    return bool(columns) and (years or (counting and (labelled or len(columns) > 9)))


def symbols(table: Table, names: Sequence[str]) -> Array:
    """The columns' codes as a table of bytes. An empty cell is 0, and NA is not surveyed."""
    codes = np.empty((len(table.lines), len(names)), np.uint8)
    for at, name in enumerate(names):
        codes[:, at] = each(table.text(name), _symbol, np.uint8)
        table.refuse(codes[:, at] == 0, name, "is no code. Give one digit or letter an occasion")
        for cell in sorted(set(pd.unique(table.text(name))) - {"."}):
            if cell.lower() in MISSING:
                meaning = f'"{cell}" means not surveyed' if cell else "An empty cell means not seen"
                table.request.note(f"{meaning}.")
    return codes


def holds_codes(table: Table) -> bool:
    """Whether a table with no header starts with one occasion, and not a whole history."""
    return _symbol(table.text(table.names[0])[0]) != 0


def _symbol(cell: str) -> int:
    cell = unicodedata.normalize("NFKC", cell)
    code = {"": "0", "false": "0", "true": "1"}.get(cell.lower()) or re.sub(
        r"([.,]0+)?(?:[eE]\+00)?$", "", cell
    )
    if code.lower() in MISSING or not code:
        return ord(".")
    return ord(code) if len(code) == 1 and code.isascii() and code.isalnum() else 0


def joined(table: Table, names: Sequence[str]) -> Records:
    written = symbols(table, names)
    places = [f"column {name}" for name in names]
    records = interpret(Codes(written, Alphabet(table.request), table.lines, places))
    records.histories = np.array(as_text(written), object)
    return records


def read(table: Table) -> Records:
    """A matrix under a header."""
    columns = occasion_columns(table.names)
    if not columns:
        raise table.request.fault("number the occasions in the header, as in 2001 or occ1.")
    names, times = list(columns), np.array(list(columns.values()), float)
    table.request.note(f"The occasions are columns {names[0]} to {names[-1]}.")
    records = joined(table, names)
    if times[0] >= _FIRST_CALENDAR_YEAR and records.rows["sightings"].shape[1] == len(times):
        records.study["times"] = times
    elif (np.diff(times) != 1).any() and not table.request.options.times:
        problem = f"the occasions are numbered {some(columns.values())}, with gaps."
        raise table.request.ask("times", f"{problem} Give the time of each with --times.")
    return ch.described(records, table, table.roles(_ROLES), *names)


def read_bare(table: Table) -> Records:
    """A matrix with no header, in which only the user can say whether it ends in counts."""
    options, names = table.request.options, table.names
    groups = len(options.groups) if isinstance(options.groups, list) else options.groups
    if groups is None:
        groups = _count_groups(table, names[: len(names) - len(options.covariates)])
    occasions = len(names) - groups - len(options.covariates)
    if occasions < 2:
        problem = f"{len(names)} columns leave fewer than two occasions. Check --groups."
        raise table.request.ask("groups", problem)
    table.request.note(
        f"The first {occasions} of {len(names)} columns are occasions; --groups N says how many "
        "counts follow them."
    )
    return mark.with_counts(joined(table, names[:occasions]), table, names[occasions:], groups)


def _count_groups(table: Table, names: Sequence[str]) -> int:
    """Only a count can be negative or above 9, and no animal is counted in no group."""
    if len(names) < 3:
        return 0
    before, last = (each(table.text(name), _symbol, np.uint8) for name in names[-2:])
    zero = ord("0")
    if (last == 0).any() and (last != zero).all() and (before != 0).all():
        return 1
    tail = np.column_stack([each(table.text(k), _symbol, np.uint8) for k in names[-3:]])
    if (tail != 0).all() and (tail == zero).all(axis=1).any():
        return 0
    raise table.request.ask(
        "groups",
        "is the last column an occasion or a count of animals? Say --groups 0 if every column is "
        "an occasion, or --groups N if the last N are counts.",
        choices=range(min(len(names) - 1, 5)),
    )
