"""Live states: a diagram of the fitted moves, and by age the states' shares and breeding."""

from collections.abc import Mapping
from itertools import cycle

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import Chart, styled
from simlab.support.arrays import Array
from simlab.support.errors import InputError

_RADIUS = 46
"""Of a state's circle, in pixels, like all of the diagram."""
_BEND = 22
_LABEL = (19, 9)
"""Half the width and height of the gap that an arrow leaves for its number."""
_HEIGHT = 300
_ARROW = "#777777"
_COLOURS = ("#E69F00", "#0072B2", "#CC79A7", "#009E73", "#D55E00", "#56B4E9", "#8C5A2B", "#999933")
"""Colour-blind-safe, from Okabe and Ito and from Paul Tol."""


def states_chart(tables: Mapping[str, pd.DataFrame], *, title: str | None = None) -> Chart:
    """The diagram, and beside it the curves by age with their 95% bands.

    Args:
        tables: Those of a `multistate-hmm` fit, from `fit.tables()`.
    """
    if not {"moves", "states"} <= set(tables):
        raise InputError("Only a fit of multistate-hmm has states to draw.")
    palette = dict(zip(tables["states"]["state"].unique(), cycle(_COLOURS)))
    panels = [
        _diagram(tables["moves"], palette),
        _by_age(tables["states"], "state", palette, "Share of the living in each state"),
    ]
    if "breeding" in tables:
        among = dict(
            zip(tables["breeding"]["among"].unique(), ("#0072B2", "#009E73"), strict=False)
        )
        panels.append(_by_age(tables["breeding"], "among", among, "Chance of breeding"))
    chart = alt.hconcat(*panels, spacing=30).resolve_scale(
        color="independent", strokeDash="independent"
    )
    return styled(chart, title)


def _diagram(moves: pd.DataFrame, palette: Mapping[str, str]) -> Chart:
    """The states in a ring. A move that varies is drawn at its average, which is its first row."""
    varies = (moves["where"] != "").any()
    moves = moves.drop_duplicates(["from", "to"])
    names = list(moves["from"].unique())
    ring = 0 if len(names) == 1 else 110 / np.sin(np.pi / len(names))
    turn = 2 * np.pi * (np.arange(len(names)) + 0.5) / len(names)
    places = ring * np.column_stack([-np.sin(turn), np.cos(turn)])  # clockwise from the lower left
    size = np.maximum(np.ptp(places, axis=0) + 2 * (_RADIUS + _BEND), [0, _HEIGHT])
    places += size / 2 - (places.max(axis=0) + places.min(axis=0)) / 2
    at = dict(zip(names, places, strict=True))

    stays = moves[moves["from"] == moves["to"]].set_index("from")["estimate"]
    states = pd.DataFrame(places, columns=["x", "y"]).assign(
        state=names,
        colour=[palette.get(name, _ARROW) for name in names],
        stays=[f"stays {_rounded(stays[name])}" if name in stays else "" for name in names],
    )
    circles = _placed(states)
    layers = [
        circles.mark_point(
            size=(2 * _RADIUS) ** 2, strokeWidth=3, fillOpacity=0.15, opacity=1
        ).encode(fill=alt.Fill("colour:N", scale=None), stroke=alt.Stroke("colour:N", scale=None)),
        circles.mark_text(fontSize=14, fontWeight="bold", dy=-7, limit=2 * _RADIUS - 6).encode(
            text="state:N", tooltip="state:N"
        ),
        circles.mark_text(fontSize=13, dy=11).encode(text="stays:N"),
        *_arrows(moves[moves["from"] != moves["to"]], at),
    ]
    heading = "Moves of survivors" + ", on average" * bool(varies)
    return alt.layer(*layers).properties(width=size[0], height=size[1], title=_heading(heading))


def _arrows(moves: pd.DataFrame, at: Mapping[str, Array]) -> list[Chart]:
    """Each bends to its own left, so that a move and its reverse lie apart."""
    if moves.empty:
        return []
    curves, heads, labels = [], [], []
    for number, move in enumerate(moves.to_dict("records")):
        start, end = at[move["from"]], at[move["to"]]
        along = (end - start) / np.linalg.norm(end - start)
        left = np.array([along[1], -along[0]])
        step = np.linspace(0, 1, 101)[:, None]
        bow = start + step * (end - start) + 4 * step * (1 - step) * _BEND * left
        clear = [np.linalg.norm(bow - centre, axis=1) for centre in (start, end)]
        points = bow[(clear[0] > _RADIUS + 3) & (clear[1] > _RADIUS + 10)]
        width = 1 + 5 * move["estimate"] ** 0.5
        # The number stands near the start, short of where arrows across the ring meet.
        middle = int((np.linalg.norm(points - points[0], axis=1) > 42).argmax())
        is_clear = (np.abs(points - points[middle]) > _LABEL).any(axis=1)
        curves += [
            (f"{number} {k > middle}", k, *points[k], width) for k in np.flatnonzero(is_clear)
        ]
        right, down = points[-1] - points[-2]
        heads.append((*points[-1], np.degrees(np.arctan2(right, -down)) % 360, 70 + 35 * width))
        interval = f"{_rounded(move['lower'])} to {_rounded(move['upper'])}"
        labels.append(
            (*points[middle], _rounded(move["estimate"]), move["from"], move["to"], interval)
        )
    return [
        _placed(pd.DataFrame(curves, columns=["piece", "step", "x", "y", "width"]))
        .mark_line(color=_ARROW)
        .encode(
            detail="piece:N", order="step:Q", strokeWidth=alt.StrokeWidth("width:Q", scale=None)
        ),
        _placed(pd.DataFrame(heads, columns=["x", "y", "angle", "size"]))
        .mark_point(shape="triangle", filled=True, color=_ARROW, opacity=1)
        .encode(angle=alt.Angle("angle:Q", scale=None), size=alt.Size("size:Q", scale=None)),
        _placed(pd.DataFrame(labels, columns=["x", "y", "chance", "from", "to", "95% interval"]))
        .mark_text(fontSize=14)
        .encode(text="chance:N", tooltip=["from:N", "to:N", "chance:N", "95% interval:N"]),
    ]


def _by_age(table: pd.DataFrame, column: str, palette: Mapping[str, str], heading: str) -> Chart:
    scale = alt.Scale(domain=list(palette), range=list(palette.values()))
    unit = alt.Scale(domain=[0, 1])
    base = alt.Chart(table).encode(
        x=alt.X("age:Q", title="Age in years").scale(nice=False).axis(tickCount=6, tickMinStep=1),
        color=alt.Color(f"{column}:N", scale=scale, legend=alt.Legend(title=None, columns=3)),
        detail="group:N",
    )
    band = base.mark_area(opacity=0.18).encode(y=alt.Y("lower:Q", scale=unit), y2="upper:Q")
    line = base.mark_line(strokeWidth=3).encode(
        y=alt.Y("estimate:Q", scale=unit, title=None).axis(tickCount=5),
        tooltip=[f"{column}:N", "age:Q", alt.Tooltip("estimate:Q", format=".3f")],
    )
    if table["group"].nunique() > 1:
        line = line.encode(strokeDash=alt.StrokeDash("group:N").legend(title=None, columns=2))
    return alt.layer(band, line).properties(width=280, height=_HEIGHT, title=_heading(heading))


def _placed(table: pd.DataFrame) -> alt.Chart:
    return alt.Chart(table).encode(
        x=alt.X("x:Q", scale=None, axis=None), y=alt.Y("y:Q", scale=None, axis=None)
    )


def _heading(text: str) -> alt.Title:
    return alt.Title(text, fontSize=15, anchor="middle")


def _rounded(chance: float) -> str:
    if np.isnan(chance):
        return "?"
    return f"{chance:.3f}" if 0.0005 <= chance < 0.01 else f"{chance:.2f}"
