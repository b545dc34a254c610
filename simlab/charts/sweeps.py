"""Charts across a sweep, for one estimand. The table is that of `bias` or `Study.summary()`.

`keys` are the swept columns. Their dots would mean nested fields to Vega, so they are renamed.
"""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.overflow import by_width, line_widths
from simlab.charts.replicates import IDEALS
from simlab.charts.theme import (
    TRUTH,
    Chart,
    by_estimator,
    fitted_legend,
    in_words,
    styled,
    truth_line,
)
from simlab.fitting.curves import Z

_MOST_PANELS = 9
_SIGNED = ("bias", "relative_bias")


def sweep_chart(
    table: pd.DataFrame, keys: Sequence[str], measure: str = "bias", *, title: str | None = None
) -> Chart:
    """A measure against the first key, with a panel for each setting of the rest (at most nine)."""
    across, *others = keys
    data = _measured(table, measure).assign(x=table[across], panel=_settings(table, others))
    data["width"] = line_widths(data["estimator"], _settings(table, keys), data["value"])
    panels = data["panel"].unique()
    panels = panels[np.unique(np.linspace(0, len(panels) - 1, _MOST_PANELS).round().astype(int))]
    x = alt.X("x:N", title=across, sort=None, axis=alt.Axis(labelAngle=0))
    if pd.api.types.is_numeric_dtype(data["x"]):
        x = alt.X("x:Q", title=across, scale=alt.Scale(zero=False, nice=False, padding=12)).axis(
            tickCount=6
        )
    key = fitted_legend(data["estimator"], panels=bool(others))
    base = alt.Chart().encode(x=x, color=by_estimator(data["estimator"]).legend(key))
    y = alt.Y("value:Q", title=in_words(measure))
    chart: Chart = alt.layer(
        truth_line("y", "ideal"),
        base.mark_rule(strokeWidth=1.5).encode(y="low:Q", y2="high:Q"),
        base.mark_line(strokeCap="round").encode(y=y, strokeWidth=by_width()),
        base.mark_circle(size=60, opacity=1).encode(y=y, tooltip=_tooltip()),
        data=data[data["panel"].isin(panels)],
    ).properties(width=280 if others else 560, height=240 if others else 320)
    if others:
        header = alt.Header(labelExpr="split(datum.value, '; ')", labelFontSize=13)
        facet = alt.Facet("panel:N", title=None, sort=list(panels), header=header)
        chart = chart.facet(facet, columns=3)
    return styled(chart, title)


def heat_map(
    table: pd.DataFrame, keys: Sequence[str], measure: str = "bias", *, title: str | None = None
) -> Chart:
    """A measure over the first two keys, a panel an estimator. Others keep their first value."""
    across, up, *others = keys
    setting = _settings(table, others)
    data = _measured(table, measure).assign(x=_texts(table[across]), y=_texts(table[up]))
    data = data[setting == setting.iloc[0]]
    ideal = IDEALS.get(measure, 0.0)
    reach = float(np.nan_to_num((data["value"] - ideal).abs().max())) or 1.0
    data = data.assign(dark=(data["value"] - ideal).abs() > 0.55 * reach)
    scale = alt.Scale(scheme="purples", domain=[0, reach])
    if measure in (*_SIGNED, *IDEALS):
        scale = alt.Scale(scheme="redblue", domain=[ideal - reach, ideal + reach])
    columns, rows = list(data["x"].unique()), list(data["y"].unique())
    base = alt.Chart().encode(
        x=alt.X("x:O", title=across, scale=alt.Scale(domain=columns)).axis(
            labelAngle=0, labelOverlap=True
        ),
        y=alt.Y("y:O", title=up, scale=alt.Scale(domain=rows[::-1])).axis(labelOverlap=True),
    )
    colour = alt.Color("value:Q", scale=scale, title=in_words(measure)).legend(gradientLength=280)
    layers = [base.mark_rect().encode(color=colour, tooltip=[*_tooltip(), "y:N"])]
    if len(columns) <= 6 and len(rows) <= 10:
        ink = alt.when("datum.dark").then(alt.value("white")).otherwise(alt.value("black"))
        figures = alt.Text("value:Q", format=".2f" if reach > 0.3 else ".3f")
        text = base.mark_text(fontSize=13).encode(text=figures, color=ink)
        layers.append(text.transform_filter("isValid(datum.value)"))
    if data["estimator"].nunique() == 1 and not others:
        label = data["estimator"].iloc[0]
        chart = alt.layer(*layers, data=data).properties(width=520, height=260)
        return styled(chart, f"{title}: {label}" if title else label)
    panels = alt.Facet("estimator:N", title=setting.iloc[0] or None, sort=None)
    chart = alt.layer(*layers, data=data).properties(width=340, height=220)
    return styled(chart.facet(panels.sort(list(data["estimator"].unique())), columns=2), title)


def nested_loop_chart(
    table: pd.DataFrame, keys: Sequence[str], measure: str = "bias", *, title: str | None = None
) -> Chart:
    """Every point of the grid in turn, with each key's steps drawn beneath."""
    step = table.groupby(list(keys), sort=False).ngroup()
    data = _measured(table, measure).assign(x=step, settings=_settings(table, keys))
    data["width"] = line_widths(data["estimator"], step, data["value"])

    def closed(frame: pd.DataFrame) -> pd.DataFrame:
        """A step line needs a point at the far end of its last step."""
        return pd.concat([frame, frame[frame["x"] == step.max()].assign(x=step.max() + 1)])

    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, int(step.max()) + 1], nice=False))
    lines = (
        alt.Chart()
        .mark_line(interpolate="step-after")
        .encode(
            strokeWidth=by_width(),
            x=x,
            y=alt.Y("value:Q", title=in_words(measure)),
            color=by_estimator(data["estimator"]).legend(title=None, orient="top", columns=4),
            tooltip=["estimator:N", "settings:N", alt.Tooltip("value:Q", format=".4g")],
        )
    )
    top = alt.layer(truth_line("y", "ideal"), lines, data=closed(data))
    parts = [top.properties(width=760, height=280)]
    for key in keys:
        level, values = pd.factorize(_texts(table[key]))
        steps = closed(pd.DataFrame({"x": step, "level": level}).drop_duplicates())
        listed = ", ".join(values if len(values) <= 8 else [*values[:3], "…", values[-1]])
        caption = alt.Title(f"{key}: {listed}", fontSize=13, fontWeight="normal", frame="group")
        parts.append(
            alt.Chart(steps, title=caption, width=760, height=26)
            .mark_line(interpolate="step-after", color=TRUTH)
            .encode(x=x, y=alt.Y("level:Q", axis=None))
        )
    return styled(alt.vconcat(*parts, spacing=10), title)


def _measured(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    value, margin = table[measure], Z * table.get(f"{measure}_mcse", np.nan)
    return table[["estimator"]].assign(
        value=value, low=value - margin, high=value + margin, ideal=IDEALS.get(measure, 0.0)
    )


def _tooltip() -> list[alt.Tooltip]:
    return [alt.Tooltip("estimator:N"), alt.Tooltip("value:Q", format=".4g"), alt.Tooltip("x:N")]


def _texts(column: pd.Series) -> pd.Series:
    return column.map(lambda value: value if isinstance(value, str) else f"{value:.10g}")


def _settings(table: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    texts = [key + " = " + _texts(table[key]) for key in keys]
    return pd.Series(list(map("; ".join, zip(*texts, strict=True))) or "", index=table.index)
