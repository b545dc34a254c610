"""Histories as a table of bytes, a byte an occasion, whatever the codes in which they came."""

import re
import string
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simlab.files.cell_text import MISSING
from simlab.files.request import Request
from simlab.support.arrays import Array
from simlab.support.errors import shorten
from simlab.support.sizes import check_size

CHARACTERS = string.digits + string.ascii_uppercase + string.ascii_lowercase
ZERO, ONE, DOT = b"01."

_FIRST_SPARE_BYTE = 128
_MANGLED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|\d[.,]\d+[eE]\d+|\d{1,3}(,\d{3})+")
_REMEDY = "Go back to the original file, and import that column as text"


@dataclass
class Alphabet:
    """The byte for each code. A digit, letter or dot is its own; "NB" or "++" takes a spare one."""

    request: Request
    spare: dict[str, int] = field(default_factory=dict)

    def byte(self, code: str) -> int:
        if len(code) == 1 and code in f"{CHARACTERS}.":
            return ord(code)
        if code not in self.spare and _FIRST_SPARE_BYTE + len(self.spare) > 255:
            raise self.request.fault(
                f'the occasions hold over 128 different codes, such as "{shorten(code)}". '
                "Check that these columns are occasions."
            )
        return self.spare.setdefault(code, _FIRST_SPARE_BYTE + len(self.spare))

    def codes_in(self, symbols: Array) -> set[str]:
        """The codes that occur, but for 0 and the dot."""
        spelt = {byte: code for code, byte in self.spare.items()}
        return {
            spelt.get(byte, chr(byte)) for byte in set(symbols.tobytes().translate(None, b"0."))
        }

    def meanings(self, values: Iterable[tuple[str, int]], otherwise: int) -> Array:
        """A table for `looked_up`, from the value of each code."""
        table = np.full(256, otherwise, np.int8)
        for code, value in values:
            table[self.byte(code)] = value
        return table


def code_in(cell: str) -> str:
    """The code in a cell of its own, where a spreadsheet may have written 1 as 1.0 or TRUE."""
    cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    code = {"": "0", "false": "0", "true": "1"}.get(cell.lower())
    code = code or re.sub(r"(?<=\d)([.,]0+)?(?:[eE]\+00)?$", "", cell)
    return "." if code.lower() in MISSING else code


def looked_up(values: Array, symbols: Array) -> Array:
    """values[symbols], without the eightfold copy that NumPy makes of an index."""
    translated = bytearray(np.ascontiguousarray(symbols).data).translate(values.tobytes())
    return np.frombuffer(translated, values.dtype).reshape(symbols.shape)


def as_text(symbols: Array) -> list[str]:
    rows = np.ascontiguousarray(symbols).view(f"S{symbols.shape[1]}")[:, 0].tolist()
    return [row.decode("ascii", "replace") for row in rows]


def has_fields(histories: Array) -> bool:
    """Whether commas part the occasions, as in "A,0,NB", and are no thousands separators."""
    return "," in histories[0] and not any(map(_MANGLED.fullmatch, histories[:200]))


def from_fields(histories: Array, lines: Array, alphabet: Alphabet) -> Array:
    which, distinct = pd.factorize(histories)
    fields = [[code_in(code) for code in history.split(",")] for history in distinct]
    lengths = np.array([len(codes) for codes in fields])[which]
    if lengths.min() != lengths.max():
        raise _uneven(histories, lengths, lines, alphabet.request, "fields")
    check_size(len(histories), lengths[0], what=alphabet.request.name)
    return np.array([list(map(alphabet.byte, codes)) for codes in fields], np.uint8)[which]


def as_symbols(histories: Array, lines: Array, request: Request, *, numbers: bool = True) -> Array:
    """Histories of one character an occasion, as a (rows, length) table of bytes.

    `numbers` is whether a spreadsheet could have taken them for numbers, and damaged them.
    """
    lengths = np.fromiter(map(len, histories), np.intp, len(histories))
    check_size(len(histories), int(np.median(lengths)) // 2, what=request.name)
    content = "".join(histories).encode("ascii", "replace")
    strange = content.translate(None, f"{CHARACTERS}.".encode())
    uneven = lengths.min() != lengths.max()
    if strange or uneven or b"E" in content or b"e" in content:
        for history, line in zip(histories, lines, strict=True):
            if _MANGLED.fullmatch(history):
                problem = f'a spreadsheet turned the history into the number "{history}".'
                raise request.fault(f"{problem} {_REMEDY}.", line)
            if strange and history.strip(f"{CHARACTERS}."):
                problem = f'"{shorten(history)}" is no history. Use digits, letters and dots only.'
                raise request.fault(problem, line)
    if uneven or not content:
        lost_zeros = numbers and content.isdigit() and all(h[:1] > "0" for h in histories)
        raise _uneven(histories, lengths, lines, request, "characters", lost_zeros)
    decimal = all(history.endswith(".0") and history[0] != "0" for history in histories)
    if numbers and decimal and request.options.coding is None:
        problem = (
            f'the history "{shorten(histories[0])}" looks saved as a decimal number. {_REMEDY}; '
            "or, if the dot is a missed survey, say --coding single."
        )
        raise request.ask("coding", problem, choices=["single"], line=lines[0])
    return np.frombuffer(content, np.uint8).reshape(len(histories), -1)


def _uneven(
    histories: Array,
    lengths: Array,
    lines: Array,
    request: Request,
    units: str,
    lost_zeros: bool = False,
) -> Exception:
    usual = lengths.max() if lost_zeros else np.bincount(lengths).argmax()
    row = (lengths != usual).argmax()
    remedy = "Give every history one code for each occasion."
    if lost_zeros:
        remedy = (
            "None starts with 0, so leading zeros were lost when the histories were read as "
            f"numbers. {_REMEDY}."
        )
    problem = f'the history "{shorten(histories[row])}" has {lengths[row]} {units}'
    return request.fault(f"{problem} where others have {usual}. {remedy}", lines[row])
