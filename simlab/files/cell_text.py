"""Cells of text: what counts as missing, and how to keep a spreadsheet from changing them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TextIO

import numpy as np
import pandas as pd

from simlab.support.arrays import Array

MISSING = frozenset({"", "na", "n/a", "nan", "null", "<na>", ".", "-", "–", "?"})

_ERROR = re.compile(r"#(N/[ADBV]|NV|[¡¿]?[^\W\d][\w/ ]*[!?]|#{2,})|Err:\d{3}", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_BARE_IN_R = re.compile(r"[\w.:$+-]+")
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r\n]")
_WORD = re.compile(r"[^\W\d_]+([ _][^\W\d_]+)*")
_INVISIBLE = re.compile(r"\\|[^\S ]| $|[\x00-\x1f\u200b\ufeff]")
_NOT_ASCII = re.compile(r"\\| $|[^ -~]")
_TRUTHS = {"true", "false", "vrai", "faux", "wahr", "falsch", "verdadero", "falso"}


def is_error(cell: str) -> bool:
    """Whether a spreadsheet put this in place of a value, as in #N/A or #REF!."""
    return cell[:1] in "#E" and _ERROR.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or is_error(cell)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def folded(text: str) -> str:
    """Text without letter case, and with spaces of any kind and number as one."""
    return " ".join(text.casefold().split())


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


def write_for_r(out: TextIO, columns: Mapping[str, Sequence[str]]) -> None:
    """Write a table with tabs for R's read.table, which also parts cells at a bare space."""

    def quoted(cell: str) -> str:
        if _BARE_IN_R.fullmatch(cell):
            return cell
        return '"' + " ".join(cell.replace("\\", "/").split()).replace('"', '\\"') + '"'

    cells = (each(np.array(values, object), quoted, object) for values in columns.values())
    out.write("\t".join(quoted(inert(name)) for name in columns) + "\n")
    out.writelines("\t".join(row) + "\n" for row in zip(*cells, strict=True))


def changed_in_r(columns: Mapping[str, Sequence[str]], dropped: str, reader: str) -> list[str]:
    """A sentence for each column whose text `write_for_r`, or then a reader in R, will alter."""
    awkward = re.compile(rf"\\|[^\S ]|  |{dropped}")
    return [
        f'Text such as "{found}" in column {name} will not reach {reader} unchanged.'
        for name, cells in columns.items()
        if (found := next(filter(awkward.search, dict.fromkeys(cells)), None))
    ]


def write_table(out: TextIO, columns: Mapping[str, Sequence[str]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows(zip(*columns.values(), strict=True))


def unused(name: str, taken: Iterable[str]) -> str:
    """A covariate's name, changed if the format has a column of that name already."""
    return f"{name}_covariate" if name.lower() in {other.lower() for other in taken} else name
