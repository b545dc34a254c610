"""Cells of text: what counts as missing, and how to keep a spreadsheet from changing them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TextIO

import numpy as np
import pandas as pd

from simlab.support.arrays import Array

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>", ".", "-", "–", "?"})

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r\n]")
_WORD = re.compile(r"[^\W\d_]+([ _][^\W\d_]+)*")
_INVISIBLE = re.compile(r"\\|[^\S ]| $|[\x00-\x1f\u200b\ufeff]")
_NOT_ASCII = re.compile(r"\\| $|[^ -~]")
_TRUTHS = {"true", "false", "vrai", "faux", "wahr", "falsch", "verdadero", "falso"}


def each(column: Array, convert: Callable[[str], object], dtype: type) -> Array:
    """Convert a column of text, working once on each distinct value."""
    codes, levels = pd.factorize(column)
    return np.array([convert(level) for level in levels], dtype)[codes]


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_inert(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def sealed(text: str) -> str:
    """Text that comes back unchanged: an apostrophe goes before all but plain words."""
    stable = unicodedata.is_normalized("NFC", text)  # reading normalises accents
    if not text or (stable and _WORD.fullmatch(text) and text.lower() not in _TRUTHS | MISSING):
        return text
    return "'" + (_INVISIBLE if stable else _NOT_ASCII).sub(_escape, text)


def unsealed(cell: str) -> str:
    if not cell.startswith("'"):
        return cell
    return re.sub(r"\\u\{(?!d[89a-f]..\})(10[0-9a-f]{4}|[0-9a-f]{1,5})\}", _unescape, cell[1:])


def _escape(match: re.Match[str]) -> str:
    return f"\\u{{{ord(match[0]):x}}}"


def _unescape(match: re.Match[str]) -> str:
    return chr(int(match[1], 16))


def figures(values: Iterable[float], missing: str = "") -> list[str]:
    """Numbers with the digits that bring them back exactly, and no more."""
    return [
        missing if value != value else repr(value).removesuffix(".0")
        for value in np.asarray(values, float).tolist()
    ]


def column(values: Array) -> Sequence[str]:
    """A column of numbers or text for another program, with NA for what is missing."""
    if values.dtype != object:
        return figures(values, "NA")
    return each(values, lambda text: inert(str(text)) or "NA", object).tolist()


def write_table(out: TextIO, columns: Mapping[str, Sequence[str]], separator: str = ",") -> None:
    writer = csv.writer(out, delimiter=separator, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows(zip(*columns.values(), strict=True))


def unused(name: str, taken: Iterable[str]) -> str:
    """A covariate's name, changed if the format has a column of that name already."""
    return f"{name}_covariate" if name.lower() in {other.lower() for other in taken} else name
