"""Charts of large-sample results: of `bias` at one point and estimand, and of `plan`."""

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.overflow import beyond, by_width, line_widths, within
from simlab.charts.theme import (
    TRUTH,
    Chart,
    at_row_end,
    by_estimator,
    estimand_in_words,
    fitted_legend,
    in_rows,
    in_words,
    reused,
    styled,
    truth_line,
)
from simlab.fitting.curves import Z

_PARTS = {
    "another_question": "#6F4C9B",
    "imperfect_observation": "#44AA99",
    "small_samples": "#DDCC77",
}


def limit_chart(
    table: pd.DataFrame,
    *,
    values: tuple[float, float] | None = None,
    title: str | None = None,
    row: int = 60,
) -> Chart:
    """Each limit beside the truth, with the range of 95% of surveys. `values` fix the axis.

    Given one replicate of `Study.estimates()`, it draws those estimates and their intervals.
    """
    if "limit" in table:
        margin = Z * table["se"]
        limit = table["limit"]
        table = table.assign(estimate=limit, lower=limit - margin, upper=limit + margin)
    data = table[["estimator", "estimate", "lower", "upper", "truth"]]
    name = estimand_in_words(str(table["estimand"].iloc[0]))
    line = "line: 95% of surveys" if "limit" in table else "line: 95% interval"
    line += "; dashes: truth" * bool(table["truth"].notna().any())
    return _intervals(data, tuple(table["estimator"]), (name, line), values, title, row)


@reused
def _intervals(
    labels: tuple[str, ...],
    words: tuple[str, str],
    values: tuple[float, float] | None,
    title: str | None,
    row: int,
) -> Chart:
    x = alt.X("estimate:Q", scale=_axis(values), axis=alt.Axis(tickCount=5))
    x = x.title(list(words))
    base = alt.Chart().encode(y=in_rows(labels, 21), color=by_estimator(labels, legend=False))
    dots = base.transform_filter(within("estimate", values)) if values else base
    chart = alt.layer(
        truth_line(),
        base.mark_rule(strokeWidth=4).encode(x="lower:Q", x2="upper:Q"),
        dots.mark_circle(size=230, opacity=1).encode(
            x=x, tooltip=["estimator:N", alt.Tooltip("estimate:Q", format=".4g")]
        ),
        *([beyond(base, "estimate", values)] if values else []),
        at_row_end(base, alt.Text("figure:N"), 21).transform_calculate(
            figure="!isValid(datum.estimate) ? 'none' : "
            "format(datum.estimate, abs(datum.estimate) < 2 ? '.3f' : '.3~g')"
        ),
    )
    return styled(chart.properties(width=520, height=row * len(labels)), title)


def _axis(values: tuple[float, float] | None) -> alt.Scale:
    return (
        alt.Scale(domain=list(values), clamp=True, nice=False, zero=False)
        if values
        else alt.Scale(padding=15)
    )


def parts_chart(
    table: pd.DataFrame, *, values: tuple[float, float] | None = None, title: str | None = None
) -> Chart:
    """Each estimator's bias as a bar of its parts. `values` fix the axis."""
    parts = {in_words(part): colour for part, colour in _PARTS.items() if part in table}
    named = table.rename(columns={part: in_words(part) for part in _PARTS})
    data = named.melt("estimator", list(parts), "part", "error").assign(ideal=0.0)
    colours = alt.Scale(domain=list(parts), range=list(parts.values()))
    bars = (
        alt.Chart()
        .mark_bar(height=22)
        .encode(
            x=alt.X(
                "error:Q", scale=_axis(values), title=f"Bias in {table['estimand'].iloc[0]}"
            ).axis(tickCount=6),
            y=in_rows(table["estimator"], 22),
            color=alt.Color("part:N", scale=colours, title=None).legend(columns=1),
            tooltip=["estimator:N", "part:N", alt.Tooltip("error:Q", format=".4f")],
        )
    )
    layers = [bars, truth_line("x", "ideal")]
    if values:  # parts of one sign are stacked, so each sign's bar has its own end
        data["end"] = data.groupby(["estimator", data["error"] < 0])["error"].transform("sum")
        rows = alt.Chart().encode(y=in_rows(table["estimator"], 22), color=alt.value(TRUTH))
        layers.append(beyond(rows, "end", values))
    chart = alt.layer(*layers, data=data)
    return styled(chart.properties(width=520, height=66 * len(table)), title)


def plan_chart(table: pd.DataFrame, *, title: str | None = None) -> Chart:
    """Animals to mark on each occasion, against the length of the survey."""
    shapes = {"chance is the larger error": "circle", "bias is the larger error": "triangle-down"}
    data = table[["estimator", "occasions", "releases", "animals", "warning"]].assign(
        verdict=(table["enough"] < table["releases"]).map(
            dict(zip((False, True), shapes, strict=True))
        )
    )
    data["width"] = line_widths(data["estimator"], data["occasions"], np.log(data["releases"]))
    ticks = alt.Axis(values=sorted(map(int, data["occasions"].unique())))
    decades = alt.Axis(values=[10**power for power in range(10)], format=",d")
    base = alt.Chart(data.dropna(subset="releases")).encode(
        x=alt.X("occasions:Q", title="Yearly occasions", axis=ticks).scale(zero=False, padding=20),
        y=alt.Y("releases:Q", title="Animals to mark on each", axis=decades).scale(type="log"),
        color=by_estimator(table["estimator"]).legend(fitted_legend(table["estimator"])),
    )
    scale = alt.Scale(domain=list(shapes), range=list(shapes.values()))
    key = alt.Legend(title=None, orient="top", columns=1, symbolFillColor=TRUTH)
    points = base.mark_point(size=200, filled=True, opacity=1).encode(
        shape=alt.Shape("verdict:N", scale=scale, legend=key),
        tooltip=["estimator:N", "releases:Q", "animals:Q", "warning:N"],
    )
    chart = alt.layer(base.mark_line().encode(strokeWidth=by_width()), points)
    return styled(chart.properties(width=520, height=320), title)


def profile_chart(
    table: pd.DataFrame, column: str, names: tuple[str, str], values: tuple[float, float]
) -> Chart:
    """A `column` against the `value` at which a parameter was held, with a dashed line at `truth`.

    Args:
        table: With `accepted`, true where a likelihood-ratio test keeps that value.
        names, values: The titles of the two axes, and the ends of the upright one.
    """
    data = table[["value", "accepted", "truth"]].assign(y=table[column])
    return _profile(data, names, values)


@reused
def _profile(names: tuple[str, str], values: tuple[float, float]) -> Chart:
    base = alt.Chart().encode(
        x=alt.X("value:Q", title=names[0], scale=alt.Scale(domain=[0, 1])).axis(tickCount=5),
        y=alt.Y(
            "y:Q", title=names[1].splitlines(), scale=alt.Scale(domain=list(values), nice=False)
        ),
    )
    verdicts = alt.Scale(domain=["data accept", "data reject"], range=["#0072B2", "#B2182B"])
    shapes = alt.Scale(domain=["data accept", "data reject"], range=["circle", "triangle-up"])
    points = base.mark_point(size=120, filled=True, opacity=1, clip=True).encode(
        color=alt.Color("verdict:N", scale=verdicts, title=None),
        shape=alt.Shape("verdict:N", scale=shapes, title=None),
    )
    chart = alt.layer(
        truth_line("y"),
        base.mark_line(color="#56B4E9", strokeWidth=3, clip=True),
        points.transform_calculate(verdict="datum.accepted ? 'data accept' : 'data reject'"),
    )
    return styled(chart.properties(width=520, height=260))
