"""The charts of an analysis: rates side by side, rates under threats, and counts."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import DASH, TRUTH, Chart, styled

_INK, _ALARM = "#0072B2", "#D55E00"
_RATE = "Rate of ageing"
_FIGURES = [alt.Tooltip(f"{name}:Q", format=".3g") for name in ("estimate", "lower", "upper")]


def rates_chart(table: pd.DataFrame, answer: tuple[float, float, float]) -> Chart:
    """A row for each `label`, with its interval, over the band of the answer.

    `answer` is its estimate, lower and upper limit. A rate far off the scale is an arrow.
    """
    low, high = _reach(table, answer)
    table = table.assign(
        shown=table["estimate"].clip(low, high),
        start=table["lower"].clip(low, high),
        end=table["upper"].clip(low, high),
        shape=np.select(
            [table["estimate"] < low, table["estimate"] > high],
            ["triangle-left", "triangle-right"],
            "circle",
        ),
        figure=[f"{rate:.3g}".replace("-", "−") for rate in table["estimate"]],
    )
    scale = alt.Scale(domain=[low, high], nice=False, padding=12)
    rows = alt.Chart(table).encode(
        y=alt.Y("label:N", sort=None, title=None).axis(labelLimit=420, ticks=False, domain=False),
        tooltip=["label:N", *_FIGURES],
    )
    whole = pd.DataFrame([dict(zip(("shown", "start", "end"), answer, strict=True), zero=0.0)])
    behind = alt.Chart(whole.clip(low, high))
    layers = [
        behind.mark_rect(color=_INK, opacity=0.12).encode(x="start:Q", x2="end:Q"),
        behind.mark_rule(color=_INK, opacity=0.5).encode(x="shown:Q"),
        behind.mark_rule(color=TRUTH, strokeDash=DASH).encode(x="zero:Q"),
        rows.mark_rule(color=_INK, strokeWidth=2).encode(x="start:Q", x2="end:Q"),
        rows.mark_point(color=_INK, filled=True, size=110, opacity=1).encode(
            x=alt.X("shown:Q", scale=scale, title=_RATE).axis(tickCount=6),
            shape=alt.Shape("shape:N", scale=None),
        ),
        rows.mark_text(align="left", dx=10, fontSize=14, color=TRUTH).encode(
            x=alt.value("width"), text="figure:N"
        ),
    ]
    return styled(alt.layer(*layers).properties(width=420, height=alt.Step(28)))


def _reach(table: pd.DataFrame, answer: tuple[float, float, float]) -> tuple[float, float]:
    """Room for zero and the intervals, but not so much that the answer's own is lost."""
    ends = np.array([0, *answer])
    ends = ends[np.isfinite(ends)]
    spare = 2 * np.ptp(ends)
    wanted = np.append(table[["estimate", "lower", "upper"]].to_numpy(float), ends)
    return max(np.nanmin(wanted), ends.min() - spare), min(np.nanmax(wanted), ends.max() + spare)


def threats_chart(table: pd.DataFrame, answer: tuple[float, float, float]) -> Chart:
    """A panel for each `threat`: the rate at each `value`. Hollow points are `ruled_out`."""
    low, high = _reach(table, answer)
    table = table[table["estimate"].between(low, high)]
    table = table.assign(start=table["lower"].clip(low), end=table["upper"].clip(upper=high))
    y: dict[str, Any] = {"scale": alt.Scale(domain=[low, high]), "title": _RATE}
    base = alt.Chart().encode(
        x=alt.X("value:O", title=None).axis(labelAngle=0, format="~g"),
        tooltip=["threat:N", "value:Q", *_FIGURES],
    )
    level = alt.Chart().transform_aggregate(rows="count()")
    level = level.transform_calculate(zero="0", answer=repr(float(answer[0])))
    layers = [
        level.mark_rule(color=TRUTH, strokeDash=DASH).encode(y="zero:Q"),
        level.mark_rule(color=_INK, opacity=0.5).encode(y="answer:Q"),
        base.mark_rule(color=_INK, strokeWidth=2).encode(y=alt.Y("start:Q", **y), y2="end:Q"),
        base.mark_point(color=_INK, size=110, opacity=1).encode(
            y=alt.Y("estimate:Q", **y),
            fill=alt.when("datum.ruled_out").then(alt.value("white")).otherwise(alt.value(_INK)),
        ),
    ]
    panels = alt.layer(*layers, data=table).properties(width=190, height=200)
    order = list(table["threat"].unique())
    chart = panels.facet(alt.Facet("threat:N", sort=order, title=None), columns=4)
    return styled(chart.resolve_scale(x="independent"))


def counts_chart(table: pd.DataFrame) -> Chart:
    """Each count as a multiple of what was expected, in the band where it should fall."""
    table = table[table.groupby(["count", "by"])["start"].transform("size") > 1]
    ratios = {f"{n}_ratio": table[n] / table["expected"] for n in ("observed", "lower", "upper")}
    table = table.assign(
        panel=table["count"] + "\nby " + table["by"],
        at=(table["start"] + table["end"]) / 2,
        outside=~table["observed"].between(table["lower"], table["upper"]),
        **ratios,
    )
    scale = alt.Scale(zero=False, nice=False, padding=10)
    base = alt.Chart().encode(
        x=alt.X("at:Q", title=None, scale=scale).axis(format="~f", tickCount=5, tickMinStep=1),
        tooltip=["start:Q", "end:Q", "observed:Q", alt.Tooltip("expected:Q", format=".1f")],
    )
    layers = [
        base.mark_area(color=TRUTH, opacity=0.2).encode(y="lower_ratio:Q", y2="upper_ratio:Q"),
        base.mark_circle(size=45, opacity=1).encode(
            y=alt.Y("observed_ratio:Q", title="Observed / expected").axis(tickCount=4),
            color=alt.when("datum.outside").then(alt.value(_ALARM)).otherwise(alt.value(_INK)),
        ),
    ]
    panels = alt.layer(*layers, data=table).properties(width=280, height=140)
    order = list(table["panel"].unique())
    facet = alt.Facet("panel:N", sort=order, title=None)
    facet = facet.header(labelFontSize=13, labelExpr=r"split(datum.value, '\n')")
    return styled(panels.facet(facet, columns=3).resolve_scale(x="independent"))
