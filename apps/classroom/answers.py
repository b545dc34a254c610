"""Reading a table of answers, as students type them and as spreadsheets and forms save them."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simlab import InputError
from simlab.files.cell_text import is_error, is_missing
from simlab.files.request import Request
from simlab.files.sources import splitting
from simlab.files.sources.loading import load
from simlab.fitting.curves import Z
from simlab.support.errors import shorten, some

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_ROLES = {  # a heading has the first role that it matches
    "lower": r"\b(lower|low|lcl|lci|min|minimum)\b",
    "upper": r"\b(upper|high|ucl|uci|max|maximum)\b",
    "se": r"^(se|s e|std err\w*)$|\bstandard error\b",
    "interval": r"\b(interval|ci)\b",
    "estimate": r"\b(estimate\w*|rate|answer|slope)\b",
    "student": r"\b(student|data ?set|file|id|number|no|nr)\b",
}
_NUMBER = r"[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[+-]?\d+)?%?"
_LEAD = r"(?:(?:the )?(?:rate|estimate|slope|b)(?: is)?|about|approx\.?|ca?\.|[~≈=:' ])*"
_UNIT = r"(?: ?(?:(?:per|an?|/) ?(?:year|yr|y)|(?:year|yr|y)\^?-1))?\.?"
_BETWEEN = r"(?: ?(?:to|-|;|\.\.) ?|, |,(?=-?\d*\.))"
_LABEL = r"(?:95% ?)?(?:ci|interval)?:? ?"
_INTERVAL = rf"[(\[]?{_LABEL}[(\[]?({_NUMBER}){_BETWEEN}({_NUMBER})[)\]]*"
_MARGIN = rf",? ?(?:±|\+/?-) ?({_NUMBER})"
_SE = rf",? \(?se ?[=:]? ?({_NUMBER})\)?"
_ANSWER = re.compile(
    rf"{_LEAD}({_NUMBER}){_UNIT}(?:{_MARGIN}|{_SE}|(?:,? |(?=[(\[])){_INTERVAL})?{_UNIT}"
)
"""Such as "0.15 per year", "0,15 ± 0,02", "0.15 (SE 0.01)" or "about 0.15 (0.11 to 0.19)"."""
_STUDENT = re.compile(r"(?:student|data ?set|no\.?|nr\.?|s|[#'_ -])*(\d+)(?:[.,]0+)?(?:\.csv|\.)?")
_GAVE_UP = re.compile(r"(can ?not|can'?t)[ -]tell\.?|don'?t know\.?|none|no answer")
_SIGNS = str.maketrans("−–—‐’·", "----'.")


@dataclass(frozen=True)
class Answer:
    """One student's rate and 95% limits, NaN where not given. The `remark` is for the teacher."""

    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    remark: str = ""
    readable: bool = True

    @property
    def is_blank(self) -> bool:
        return math.isnan(self.estimate) and not self.remark


def read_answers(
    path: Path, students: Collection[int], **options: Any
) -> tuple[dict[int, Answer], list[str]]:
    """Each student's answer, and notes on the rows that are nobody's. Of two, the later counts."""
    request = Request(str(path), options)
    rows = rows_of(path, request)
    start, columns = _header(rows, students, request)
    width, answers = len(rows[start][1]), dict[int, Answer]()
    for line, cells in rows[start + 1 :]:
        given = {role: cells[at] if at < len(cells) else "" for role, at in columns.items()}
        student = _student(given["student"])
        if student is None or student not in students:
            request.note(
                f'Line {line} is not marked: "{shorten(given["student"])}" is not the number of a '
                f"data set, from {min(students)} to {max(students)}."
            )
            continue
        answer = _answer(given)
        if any(cells[width:]):
            answer = _unreadable(f"Line {line} has more cells than the header: a decimal comma?")
        earlier = answers.get(student, Answer())
        if not (earlier.is_blank or answer.is_blank):
            again = f"Answered more than once; line {line} counts. {answer.remark}"
            answer = replace(answer, remark=again.strip())
        answers[student] = earlier if answer.is_blank else answer
    return answers, request.notes


def rows_of(path: Path, request: Request) -> list[Row]:
    """The rows of a text file or a sheet that hold anything."""
    content = load([path], request)[0].content
    if isinstance(content, str):
        content = splitting.split(content, splitting.separator(content, request), request)
    trimmed = [(line, [cell.strip() for cell in cells]) for line, cells in content]
    return [row for row in trimmed if any(row[1])]


def _header(
    rows: Sequence[Row], students: Collection[int], request: Request
) -> tuple[int, dict[str, int]]:
    """Which row is the header, and the column of each role."""
    for start, (line, cells) in enumerate(rows):
        found: dict[str, list[int]] = {}
        for at, cell in enumerate(cells):
            found.setdefault(_role(cell), []).append(at)
        if not {"student", "estimate"} <= found.keys():
            continue
        found.pop("", None)
        body = [row for _, row in rows[start + 1 :]]
        known = {
            at: sum(at < len(row) and _student(row[at]) in students for row in body)
            for at in found["student"]
        }
        found["student"] = [at for at in known if known[at] == max(known.values())]
        for role, places in found.items():
            places[:] = [at for at in places if _plain(cells[at]) == role] or places
            if len(places) > 1:
                names = some(f'"{cells[at]}"' for at in places)
                raise request.fault(f'{names} could each be the {role}. Call one "{role}".', line)
        return start, {role: places[0] for role, places in found.items()}
    raise InputError(
        f'{request.name}: no row has the headings "student" and "estimate". Put them above the '
        'numbers of the data sets and the rates, with "lower" and "upper" if there are intervals.'
    )


def _role(heading: str) -> str:
    words = re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)).lower().strip()
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), "")


def _plain(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", cell).translate(_SIGNS).lower().split())
    return re.sub(r"(?<=\d) %", "%", text)


def _student(cell: str) -> int | None:
    found = _STUDENT.fullmatch(_plain(cell))
    return int(found[1][:18]) if found else None


def _answer(given: Mapping[str, str]) -> Answer:
    typed = {role: cell for role, cell in given.items() if is_error(cell) or not is_missing(cell)}
    text = _plain(typed.get("estimate", ""))
    if not text or _GAVE_UP.fullmatch(text):
        return Answer(remark=f'Wrote "{given["estimate"]}".' if text else "")
    if not (found := _ANSWER.fullmatch(text)):
        return _unreadable(f'"{shorten(given["estimate"])}" is not a rate.')
    estimate, margin, se, lower, upper = found.groups()
    remarks = ["A percentage is read as the yearly rise in the hazard."] * ("%" in estimate)
    if margin:
        remarks.append("The figure after ± is not used: it may be an SE or half an interval.")
    figures = {"lower": lower, "upper": upper, "se": se}
    for role in sorted(typed.keys() & {*figures, "interval"}):
        pattern = _INTERVAL if role == "interval" else rf"{_LEAD}({_NUMBER}){_UNIT}"
        if not (part := re.fullmatch(pattern, _plain(typed[role]))):
            remarks.append(f'"{shorten(typed[role])}" under {role} could not be read.')
        elif role == "interval":
            figures["lower"], figures["upper"] = part.groups()
        else:
            figures[role] = part[1]
    rate, low, high, error = map(_rate, (estimate, *figures.values()))
    if math.isnan(rate):
        return _unreadable(f'"{shorten(given["estimate"])}" is not a rate.')
    if math.isnan(low + high):
        remarks += ["Only one limit was read."] * (math.isnan(low) != math.isnan(high))
        low, high = rate - Z * error, rate + Z * error
    low, high = sorted((low, high))
    if rate < low or rate > high:
        return _unreadable(f"{rate:g} lies outside its own interval, {low:g} to {high:g}.")
    if abs(rate) > 2:
        remarks.append("Is it a percentage, or a doubling time?")
    return Answer(rate, low, high, " ".join(remarks))


def _rate(figure: str | None) -> float:
    """No rate reaches a thousand, so a comma is a decimal mark."""
    value = float((figure or "nan").replace(",", ".").removesuffix("%"))
    if figure and figure.endswith("%"):
        value = math.log1p(value / 100) if value > -100 else math.nan
    return value if math.isfinite(value) else math.nan


def _unreadable(why: str) -> Answer:
    return Answer(remark=why, readable=False)
