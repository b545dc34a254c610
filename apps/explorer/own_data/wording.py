"""simlab's messages name the command line's flags. On a page they name the widgets instead."""

import re
from typing import get_args

from simlab import Unsettled
from simlab.files.options import CODE_OPTIONS, Coding, Doubt, Layout

LABELS = {
    "age": "Age at marking",
    **dict.fromkeys(("dead", "alive", "missed", "unsurveyed"), "Meaning of a code"),
    "columns": "Role of a column",
    "keep": "Keep only some animals",
    "times": "Years of the occasions",
    "first_interval": "Years from marking to the next occasion",
    "year_starts": "Month in which the field year starts",
    "groups": "Columns of counts",
    "covariates": "Names of the covariates",
    "coding": "Coding of the histories",
    "layout": "Layout",
    "sheet": "Sheets or tables",
    "date_order": "Order in a date",
    "days_since": "Year from which days are counted",
    "decimal": "Decimal mark",
    "separator": "Separator",
    "encoding": "Encoding",
    "accept": "Accept as it stands",
    "drop_impossible": "Leave out impossible records",
    "by": "Covariate",
    "from_age": "Adult from age",
    "target": "Cause of death",
    "assume": "What you know",
}
"""The label of the widget that stands for each option of `read` and `analyse`."""

_WORDS = (*get_args(Coding), *get_args(Doubt), *get_args(Layout), "point", "comma", r"\w+-first")
_VALUE = "|".join(
    [
        r"""'[^']*'|"[^"]*"|\S*=[^\s,;)]*[^\s,;.)]|\S+=\.\.\.""",  # pairs
        r"\w+(?:,\w+)+|[A-Z]\w*|\d+(?:\.\d+)?",
        *sorted(_WORDS, key=len, reverse=True),
    ]
)
_FLAG = re.compile(rf"(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: ({_VALUE})(?![\w-]))?")
_PLACEHOLDER = re.compile(r"=?\b(CAUSE|STATE|NAME|YEARS|VALUE|CODE|COLUMN|N)\b|=\.\.\.")
_SENTENCE_END = re.compile(r"(?<=[.?])(?<!\.\.\.) +(?=[A-Z]|--)")


def for_a_page(message: str) -> str:
    """`--age 0` becomes “Age at marking: 0”. Advice on a flag that has no widget is left out."""
    kept = [
        sentence
        for sentence in _SENTENCE_END.split(message)
        if all(_option(found) in LABELS for found in _FLAG.finditer(sentence))
    ]
    return _FLAG.sub(_widget, " ".join(kept)) if kept else message


def as_a_question(question: Unsettled) -> str:
    """A question of the reader, less the advice that the form beneath it replaces."""

    def is_replaced(sentence: str) -> bool:
        options = {_option(found) for found in _FLAG.finditer(sentence)}
        of_codes = bool(question.keys and options.intersection(CODE_OPTIONS))
        return of_codes or bool(options and sentence.startswith("Say "))

    first, *rest = _SENTENCE_END.split(str(question))
    return for_a_page(" ".join([first, *(one for one in rest if not is_replaced(one))]))


def _option(found: re.Match[str]) -> str:
    return found[1].replace("-", "_")


def _widget(found: re.Match[str]) -> str:
    value = _PLACEHOLDER.sub("", (found[2] or "").strip("'\"")).replace("=", " is ")
    label = LABELS[_option(found)]
    return f"“{label}: {value}”" if value.strip(": ") else f"“{label}”"
