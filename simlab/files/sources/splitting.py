"""Cutting text into rows of cells, at whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

from simlab.files.cell_text import is_number
from simlab.files.options import SEPARATORS
from simlab.files.request import Request

Rows: TypeAlias = Iterator[tuple[int, list[str]]]
"""Each row's line number and cells."""

_SAMPLE = 200  # rows in which to look for the separator and the header
_CHARACTERS_AT_ONCE = 2**20
_MARKS = "\t;,|"
_SPACED_CELL = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)')
_R_QUOTE = re.compile(r'\\"(?![\t;,|\n]|$)')  # R writes a quotation mark in a cell as \"


def lines_of(text: str) -> Iterator[str]:
    """The lines of a text with their ends, one at a time, so that no second copy is held."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="\n")
        start = end


def separator(text: str, request: Request) -> str:
    """The separator that cuts most lines into the same number of cells; " " for any spaces."""
    if given := request.options.separator:
        return SEPARATORS.get(given, given)
    if stated := re.match(r'"?sep=(.)"?\n', text):
        return stated[1]
    sample = list(islice((line for line in lines_of(text) if line.strip()), _SAMPLE))
    sample = [re.sub(r'"[^"]*"', "x", line).strip("\n ") for line in sample]
    sample = [line for line in sample if not line.startswith("#")] or sample
    even = {mark: _evenly_cut(sample, mark) for mark in _MARKS}
    share = {mark: len(lines) / max(len(sample), 1) for mark, lines in even.items()}
    if not any(share.values()):
        return " "
    best = max(_MARKS, key=lambda mark: round(share[mark] + 0.2 * (mark != ","), 1))
    for rival in _MARKS.replace(best, ""):
        if even[best] and even[rival] and _is_only_text(best, rival, sample, even):
            return rival
    if best == "\t" and all(" " in line.strip() for line in sample) and share[best] < 0.9:
        return " "
    return best if share[best] >= 0.3 else "," if share[","] >= 0.3 else " "


def _evenly_cut(sample: list[str], mark: str) -> list[int]:
    """The lines that hold a mark as many times as most do."""
    counts = Counter(line.count(mark) for line in sample if mark in line)
    usual = max(counts, key=counts.__getitem__, default=-1)
    return [at for at, line in enumerate(sample) if line.count(mark) == usual]


def _is_only_text(mark: str, rival: str, sample: list[str], even: dict[str, list[int]]) -> bool:
    """Whether a mark stands inside the cells: its rival cuts those lines, and a header too."""
    if len(even[rival]) < len(even[mark]):
        return False
    header, first = sample[even[rival][0]], sample[even[mark][0]]
    if header == first:
        return mark == "|" and header.count(rival) > header.count(mark)
    worded = not any(is_number(cell.strip()) for cell in header.split(rival))
    return worded and even[rival][0] < even[mark][0] and first.count(rival) == header.count(rival)


def split(text: str, mark: str, request: Request) -> Rows:
    """Cut text into rows of cells."""
    if mark == " ":
        for line, row in enumerate(lines_of(text), 1):
            yield (
                line,
                [a.replace('\\"', '"') or b for a, b in _SPACED_CELL.findall(row)]
                if '"' in row
                else row.split(),
            )
        return
    if mark != "," and '\\"' in text:
        text = _R_QUOTE.sub('""', text)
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
