"""Fitted curves over age, with their bands, beside the truth."""

import json
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.overflow import by_width, line_widths
from simlab.charts.theme import DASH, NAMED, Chart, by_estimator, fitted_legend, reused, styled
from simlab.support.calls import WrongArgument
from simlab.support.errors import InputError, suggest

_TRUE_DASHES = (DASH, [2, 4], [12, 3, 2, 3])
_POINTS = "#707070"
_TITLES = {
    "hazard": "Hazard of death, per year",
    "mortality": "Chance of dying within a year",
    "incidence": "Chance of having died",
    "survival": "Share still alive",
    "selection": "Force of selection",
}


def mortality_chart(
    curves: pd.DataFrame,
    truth: pd.DataFrame | None = None,
    *,
    points: pd.DataFrame | None = None,
    quantity: str = "hazard",
    ages: tuple[float, float] | None = None,
    values: tuple[float, float] | None = None,
    title: str | None = None,
    width: int | None = None,
    height: int = 320,
    clock: str = "Age in years",
) -> Chart:
    """A panel for each cause, and a line for each estimator and group. Hazard is on a log axis.

    Args:
        curves: The table of `Fit.curves()` or `Schedule.curves()`; several are told apart by a
            column `estimator`.
        truth: The table of `Schedule.curves()`; several are told apart in the same way.
        points: The table of `Fit.points()`, drawn beneath the curves.
        quantity: What the tables hold.
        ages, values: Fixed ends for the two axes.
        clock: The title of the axis of age.
        width, height: Of one panel. With one cause the chart is a plain layered one.
    """
    if quantity not in _TITLES:
        raise InputError(f'Unknown quantity "{quantity}". {suggest(quantity, _TITLES)}')
    curves = _as_curves(curves, "curves")
    table = curves.reindex(columns=["cause", "age", "estimate", "lower", "upper"])
    parts = [curves[name].astype(str) for name in ("estimator", "group") if name in curves]
    parts = [part for part in parts if part.ne("").any()]
    table["estimator"] = [", ".join(filter(None, row)) for row in zip(*parts, strict=True)] or "Fit"
    labels = list(table["estimator"].unique())
    truths = []
    if truth is not None:
        true = _as_curves(truth, "truth")
        true["estimator"] = truth.get("estimator", "Truth")
        truths = list(true["estimator"].unique())
        labels = [label for label in labels if label not in truths]
        table = pd.concat([true, table], ignore_index=True)
    table["wide"] = table["estimator"].isin(truths[:1])

    table["is_point"] = False
    fitted = table[~table["estimator"].isin(truths)]
    heights = np.log(fitted["estimate"].clip(1e-9)) if quantity == "hazard" else fitted["estimate"]
    places = fitted["cause"].astype(str) + fitted["age"].astype(str)
    table["width"] = line_widths(fitted["estimator"], places, heights) if len(fitted) else 3.5
    table["width"] = table["width"].fillna(3.5).mask(table["wide"], 9)
    if points is not None and len(points):
        table = pd.concat([table, _as_marks(points, table)], ignore_index=True)

    logarithmic = quantity == "hazard"
    if logarithmic:
        table["estimate"] = table["estimate"].where(table["estimate"] > 0)
    low, high = values or _span(table["estimate"], logarithmic)
    if not values and table["is_point"].any():  # a curve that flees the data may leave the chart
        low = max(low, table.loc[table["is_point"], "estimate"].min() / 10)
    table[["lower", "upper"]] = table[["lower", "upper"]].clip(low, high)
    table = table[~table["is_point"] | table["estimate"].between(low, high)]
    names = tuple(labels), tuple(truths), tuple(table["cause"].unique())
    axes = quantity, ages and tuple(ages), (low, high), clock
    shown = bool(parts or truths), "start" in table
    return _layout(table, names, axes, shown, (width, height), title)


def _as_curves(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A copy with the heights in `estimate`. Any other table would give an empty chart."""
    columns = set(getattr(table, "columns", ()))
    if not ({"cause", "age"} <= columns and {"estimate", "value"} & columns):
        raise WrongArgument(
            f"mortality_chart: {name} must be a table of cause, age and estimate. Give "
            'fit.curves(), or schedule.curves("hazard", ages).'
        )
    return table.rename(columns={} if "estimate" in columns else {"value": "estimate"})


def _as_marks(points: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """The points of the causes that are drawn, each in the colour of its group's line."""
    points = points[points["cause"].isin(lines["cause"])]
    own = points["group"].where(points["group"].isin(lines["estimator"]), "")
    marks = points[["cause", "age", "start", "end", "estimate", "lower", "upper"]]
    return marks.assign(estimator=own, wide=False, is_point=True)


@reused
def _layout(
    names: tuple[tuple[str, ...], ...],
    axes: tuple[str, tuple[float, float] | None, tuple[float, float], str],
    shown: tuple[bool, bool],
    size: tuple[int | None, int],
    title: str | None,
) -> Chart:
    (labels, truths, causes), (quantity, ages, (low, high), clock) = names, axes
    named, with_points = shown
    logarithmic = quantity == "hazard"
    scale = alt.Scale(type="log" if logarithmic else "linear", domain=[low, high], nice=False)
    axis = alt.Axis(format="~g", tickCount=5)
    if logarithmic:
        axis = alt.Axis(format="~g", values=_ticks(low, high))
    y: dict[str, Any] = {"scale": scale, "axis": axis, "title": _TITLES[quantity]}
    span = alt.Scale(domain=list(ages) if ages else alt.Undefined, nice=False)
    base = alt.Chart().encode(x=alt.X("age:Q", title=clock, scale=span).axis(tickCount=6))
    every = [*truths, *labels]
    brief = [NAMED.sub("", label) for label in every]
    key = fitted_legend(brief, panels=len(causes) > 1, spare=0)
    key.symbolSize, key.symbolType = 500, "stroke"
    if brief != every and len(set(brief)) == len(brief):
        key.labelExpr = f"replace(datum.label, regexp({json.dumps(NAMED.pattern)}), '')"
    legend = key if named else None
    colour = by_estimator(labels, truths=truths).legend(legend)
    dashes = [_TRUE_DASHES[n % len(_TRUE_DASHES)] for n in range(len(truths))]
    styles = alt.Scale(domain=every, range=dashes + [[1, 0]] * len(labels))
    dots, base = base.transform_filter("datum.is_point"), base.transform_filter("!datum.is_point")
    bands = base.mark_area(opacity=0.16, clip=True).encode(
        y=alt.Y("lower:Q", **y),
        y2="upper:Q",
        color=colour,
    )
    line = base.mark_line(clip=True).encode(
        y=alt.Y("estimate:Q", **y),
        color=colour,
        # The truth is wide and lies beneath, so that it shows beside a fit that is right.
        strokeWidth=by_width(),
        strokeOpacity=alt.when("datum.wide").then(alt.value(0.65)).otherwise(alt.value(1)),
        strokeDash=alt.StrokeDash("estimator:N", scale=styles, legend=legend),
        tooltip=["estimator:N", "age:Q", alt.Tooltip("estimate:Q", format=".3g")],
    )
    ink = alt.when("datum.estimator != ''").then(colour).otherwise(alt.value(_POINTS))
    marks = [
        dots.mark_rule(opacity=0.6, strokeWidth=1.5, clip=True).encode(
            y=alt.Y("lower:Q", **y), y2="upper:Q", color=ink
        ),
        dots.mark_rule(opacity=0.35, clip=True).encode(
            x="start:Q", x2="end:Q", y=alt.Y("estimate:Q", **y), color=ink
        ),
        dots.mark_circle(size=70, opacity=1, clip=True).encode(
            y=alt.Y("estimate:Q", **y),
            color=ink,
            tooltip=["start:Q", "end:Q", alt.Tooltip("estimate:Q", format=".3g")],
        ),
    ]
    chart: Chart = alt.layer(bands, *marks * with_points, line, data=alt.NamedData("table"))
    chart = chart.properties(width=size[0] or (520 if len(causes) == 1 else 290), height=size[1])
    if len(causes) > 1:
        chart = chart.facet(alt.Facet("cause:N", sort=list(causes), title=None), columns=3)
    return styled(chart, title)


def _span(estimates: pd.Series, logarithmic: bool) -> tuple[float, float]:
    """Room for the lines. A band may be endless, so it has no say."""
    known = estimates[np.isfinite(estimates)]
    if known.empty:
        return 0.001, 1.0
    if not logarithmic:
        return 0.0, float(known.max()) * 1.1 or 1.0
    high = min(float(known.max()), max(20.0, float(known.median())))
    return max(float(known.min()), high * 1e-5) / 2, high * 2


def _ticks(low: float, high: float) -> list[float]:
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    steps = (1, 2, 5) if high / low < 2000 else (1,)
    return [t for d in decades for s in steps if low <= (t := float(f"{s}e{d}")) <= high]
