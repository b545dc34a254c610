"""Marking a class's answers against the key, and charting them against the truth."""

import math
from collections.abc import Mapping
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

from apps.classroom.answers import Answer, rows_of
from apps.classroom.assignment import KEY, SOUND
from simlab import InputError
from simlab.charts.theme import DASH, TRUTH, Chart, styled
from simlab.files.columns.numbers import number
from simlab.files.request import Request

_LEAST_TOLERANCE = 0.02
_SAME = 0.002
"""Estimates this close are one method's, but for rounding."""
_LOOKS = {
    "right": ("#0072B2", "circle"),
    "too low": ("#D55E00", "triangle-down"),
    "too high": ("#AA4499", "triangle-up"),
}


def read_key(given: Path) -> pd.DataFrame:
    """The key in an assignment's folder, or that file itself. A spreadsheet may have saved it."""
    path = given / KEY if given.is_dir() else given
    remedy = "Give the folder that simlab assign wrote, and then the answers."
    if not path.is_file():
        raise InputError(f"{path}: there is no such key. {remedy}")
    (_, names), *rows = rows_of(path, Request(str(path), {}))
    if names[:2] != ["student", "truth"] or not rows:
        raise InputError(f"{path}: this is no assignment's key. {remedy}")
    figures = [[number(cell.replace(",", "."), ".") for cell in cells] for _, cells in rows]
    key = pd.DataFrame([dict(zip(names, row, strict=False)) for row in figures])
    broken = key.reindex(columns=names[:2]).isna().any(axis=1) | key["student"].duplicated()
    if broken.any():
        line = rows[broken.argmax()][0]
        raise InputError(f"{path}, line {line}: each student needs one row, with a true rate.")
    return key.astype({"student": int})


def usual_tolerance(key: pd.DataFrame) -> float:
    """A quarter of the class's mean true rate."""
    return max(round(key["truth"].abs().mean() / 4, 3), _LEAST_TOLERANCE)


def marked(key: pd.DataFrame, answers: Mapping[int, Answer], tolerance: float) -> pd.DataFrame:
    """A row for each student of the key. One who found what the sound method does is right too."""
    rows = []
    methods = [name for name in key.columns[2:] if not _is_a_scenario_key(name)]
    for row in key.to_dict("records"):
        answer, truth = answers.get(row["student"], Answer()), row["truth"]
        error = answer.estimate - truth
        like = [name for name in methods if abs(answer.estimate - row[name]) < _SAME]
        mark = "too low" if error < 0 else "too high"
        if math.isnan(error):
            mark = "no answer" if answer.readable else "unreadable"
        elif abs(error) <= tolerance + 1e-12 or SOUND in like:
            mark = "right"
        holds = "yes" if answer.lower <= truth <= answer.upper else "no"
        remarks = [answer.remark, *(f"As found by: {name}." for name in like[-1:])]
        rows.append(
            {
                "student": row["student"],
                "truth": truth,
                "estimate": answer.estimate,
                "lower": answer.lower,
                "upper": answer.upper,
                "error": round(error, 10),
                "mark": mark,
                "holds_truth": None if math.isnan(answer.lower) else holds,
                "remark": " ".join(filter(None, remarks)),
            }
        )
    return pd.DataFrame(rows)


def _is_a_scenario_key(heading: str) -> bool:
    return "." in heading and " " not in heading


def in_sentences(marks: pd.DataFrame, tolerance: float) -> list[str]:
    counts, holds = marks["mark"].value_counts(), marks["holds_truth"].dropna()
    others = ", ".join(f"{mark}: {count}" for mark, count in counts.items() if mark != "right")
    said = [
        f"Right, to within {tolerance:g} of the truth: {counts.get('right', 0)} of {len(marks)}."
        + f" {others.capitalize()}." * bool(others)
    ]
    if marks["error"].notna().any():
        said.append(f"The median error is {marks['error'].median():+z.3f}.")
    if len(holds):
        said.append(f"Intervals that hold the truth: {(holds == 'yes').sum()} of {len(holds)}.")
    return said


def class_chart(marks: pd.DataFrame, tolerance: float) -> Chart:
    """Each estimate against its own truth. It names no student, so that a class may see it."""
    table = marks.dropna(subset="estimate")[["truth", "estimate", "lower", "upper", "mark"]]
    across = marks["truth"].min() - tolerance / 2, marks["truth"].max() + tolerance / 2
    spare = max(across[1] - across[0], 4 * tolerance)
    wanted = np.append(table[["estimate", "lower", "upper"]], [0, *across])
    low = max(np.nanmin(wanted), min(across[0], 0) - spare) - tolerance
    high = min(np.nanmax(wanted), max(across[1], 0) + spare) + tolerance
    off = ~table["estimate"].between(low, high)
    table = table.assign(**table[["estimate", "lower", "upper"]].clip(low, high))
    ends = np.array(across)
    band = {"truth": ends, "estimate": ends, "lower": ends - tolerance, "upper": ends + tolerance}
    truth = alt.Chart(pd.DataFrame(band))
    x = alt.X("truth:Q", title="True rate of ageing").scale(domain=list(across), nice=False)
    y = alt.Y("estimate:Q", title="The student's estimate").scale(domain=[low, high], nice=False)
    colours, shapes = zip(*_LOOKS.values(), strict=True)
    dots = alt.Chart(table).encode(
        x=x.axis(tickCount=6),
        color=alt.Color("mark:N", title=None).scale(domain=list(_LOOKS), range=list(colours)),
    )
    layers = [
        truth.mark_area(color=TRUTH, opacity=0.15).encode(x=x, y="lower:Q", y2="upper:Q"),
        truth.mark_line(color=TRUTH, strokeDash=DASH).encode(x=x, y=y.axis(tickCount=6)),
        dots.mark_rule(opacity=0.6).encode(y="lower:Q", y2="upper:Q"),
        dots.mark_point(size=120, filled=True, opacity=1).encode(
            y=y,
            shape=alt.Shape("mark:N", title=None).scale(domain=list(_LOOKS), range=list(shapes)),
        ),
    ]
    subtitle = f"The dashes are the truth, and the band is within {tolerance:g} of it."
    beyond = [f"Off the scale, and drawn at its edge: {off.sum()}."] * bool(off.any())
    title = alt.Title("The class against the truth", subtitle=[subtitle, *beyond])
    return styled(alt.layer(*layers, title=title).properties(width=520, height=340))
