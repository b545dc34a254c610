"""Two charts of counts that only teaching needs: deaths by age, and estimates piling up."""

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import (
    TRUTH,
    Chart,
    by_estimator,
    colours,
    estimand_in_words,
    reused,
    styled,
    truth_line,
)

_BINS = 60
_ROW, _DOT = 150, 9
"""In pixels: the height of an estimator's pile with its label, and the width of a dot."""


def deaths_chart(table: pd.DataFrame) -> Chart:
    """Bars of `deaths` in the year after each `age`."""
    most = 50 * int(np.ceil(max(table["deaths"].max(), 1) / 50))
    return _bars(table, (float(table["age"].min()), float(table["age"].max()) + 1), most)


@reused
def _bars(ages: tuple[float, float], most: int) -> Chart:
    across = alt.X("start:Q", title="Age in years").scale(domain=list(ages), nice=False)
    bars = (
        alt.Chart()
        .transform_calculate(start="datum.age + 0.08", end="datum.age + 0.92")
        .mark_bar(color=TRUTH, cornerRadiusEnd=2)
        .encode(
            x=across.axis(tickCount=6, grid=False),
            x2="end:Q",
            y=alt.Y("deaths:Q", title="Deaths").scale(domain=[0, most]).axis(tickCount=3),
            y2=alt.datum(0),
            tooltip=["age:Q", alt.Tooltip("deaths:Q", format=".1f")],
        )
    )
    return styled(alt.layer(bars).properties(width=520, height=130))


def pile_chart(estimates: pd.DataFrame, values: tuple[float, float]) -> Chart:
    """A dot a field study, stacked in the order of their `replicate`, on an axis with these ends.

    A dot is filled if its interval holds the truth. One beyond the axis is an arrowhead at its end.
    """
    (low, high), labels = values, list(estimates["estimator"].unique())
    rows = estimates[np.isfinite(estimates["estimate"])].sort_values("replicate", kind="stable")
    width = (high - low) / _BINS
    place = np.floor((rows["estimate"].clip(low, high - width / 2) - low) / width)
    level = rows.groupby([rows["estimator"], place]).cumcount()
    rise = ((_ROW - 40) / (level + 1).groupby(rows["estimator"]).transform("max")).clip(upper=_DOT)
    floor = (rows["estimator"].map(labels.index) + 1) * _ROW
    beyond = [rows["estimate"] < low, rows["estimate"] > high]
    table = rows[["estimator", "replicate", "estimate", "truth"]].assign(
        across=low + (place + 0.5) * width,
        down=floor - _DOT / 2 - 1 - level * rise,
        floor=floor,
        holds=rows["truth"].between(rows["lower"], rows["upper"]).astype(int),
        shape=np.select(beyond, ["triangle-left", "triangle-right"], "circle"),
    )
    return _piles(table, tuple(labels), values, estimand_in_words(estimates["estimand"].iloc[0]))


@reused
def _piles(labels: tuple[str, ...], values: tuple[float, float], name: str) -> Chart:
    height = _ROW * len(labels)
    down = alt.Scale(domain=[0, height], reverse=True, nice=False)
    colour, inks = by_estimator(labels, legend=False), colours(labels)
    palette = alt.Scale(domain=list(inks), range=list(inks.values()))
    title = [name, "filled: its interval holds the truth (dashes)"]
    dots = (
        alt.Chart()
        .mark_point(size=_DOT**2, strokeWidth=1.5, opacity=1, filled=False)
        .encode(
            x=alt.X("across:Q", title=title)
            .scale(domain=list(values), nice=False)
            .axis(tickCount=6),
            y=alt.Y("down:Q", scale=down, axis=None),
            stroke=alt.Stroke("estimator:N", scale=palette, legend=None),
            fill=alt.Fill("estimator:N", scale=palette, legend=None),
            fillOpacity=alt.FillOpacity("holds:Q", scale=None),
            shape=alt.Shape("shape:N", scale=None),
            tooltip=[alt.Tooltip("estimate:Q", format=".3f")],
        )
    )
    tally = (
        alt.Chart()
        .transform_aggregate(hits="sum(holds)", all="count()", groupby=["estimator", "floor"])
        .transform_calculate(words="datum.hits + ' of ' + datum.all + ' hold the truth'")
        .encode(y=alt.Y("floor:Q", scale=down, axis=None))
    )
    on_top = {"dy": 18 - _ROW, "fontSize": 16}
    chart = alt.layer(
        truth_line(),
        tally.mark_rule(color=TRUTH, opacity=0.5),
        dots,
        tally.mark_text(align="left", fontWeight="bold", **on_top)  # type: ignore[arg-type]
        .transform_calculate(name=r"replace(datum.estimator, / \([^(]*\)$/, '')")
        .encode(x=alt.value(0), text="name:N", color=colour),
        tally.mark_text(align="right", **on_top).encode(  # type: ignore[arg-type]
            x=alt.value("width"), text="words:N", color=colour
        ),
    )
    return styled(chart.properties(width=520, height=height))
