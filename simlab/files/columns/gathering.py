"""Collecting rows of cells into a table."""

import re
from array import array
from collections import Counter
from itertools import chain

import numpy as np

from simlab.files.columns.table import Table
from simlab.files.request import Request, key
from simlab.files.sources.splitting import Rows, peek
from simlab.support.errors import shorten
from simlab.support.sizes import MAX_COLUMNS, check_memory, check_size

_ROWS_BETWEEN_CHECKS = 10_000
_BYTES_A_CELL = 16
_TOTAL = re.compile(
    r"(grand|column|sub)?(totals?|totale|totaal|totalt|totaux|sums?|summe|summa|somme|suma|gesamt)"
    r"(seen|caught|marked|birds|animals|n)?"
)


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


def without_totals(table: Table) -> Table:
    """The table without a row of totals at its head or foot, which is no animal."""
    totals = np.zeros(len(table.lines), bool)
    for row in {0, *range(max(len(totals) - 3, 0), len(totals))}:
        for at in np.flatnonzero(table.cells[row])[:1]:  # the first cell that holds something
            label = table.cells[row, at]
            totals[row] = _TOTAL.fullmatch(key(label)) and (table.cells[:, at] == label).sum() == 1
    return table.without(totals, "a row of totals")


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
