"""Numbers with a decimal point or comma, and with any mark between the thousands."""

import re
import unicodedata

import numpy as np

from simlab.files.cell_text import is_number

_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+") for mark in ".,"}
_DASHES = str.maketrans("−–", "--")


def number(cell: str, decimal: str) -> float:
    """The number in a cell, given its decimal mark; NaN if there is none."""
    if decimal == "." and is_number(cell):
        return float(cell)
    thousands = "," if decimal == "." else "."
    whole, mark, fraction = (
        unicodedata.normalize("NFKC", cell).translate(_DASHES).partition(decimal)
    )
    if _THOUSANDS[thousands].fullmatch(whole):
        whole = re.sub(r"[^\d+-]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    return float(plain) if thousands not in whole and is_number(plain) else np.nan
