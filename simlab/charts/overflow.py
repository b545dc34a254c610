"""What a chart would otherwise hide: values beyond a fixed axis, and lines under other lines."""

import altair as alt
import numpy as np
import pandas as pd

_LINE, _HALO = 3.0, 5.0
_TOUCHING = 0.012
"""The share of a chart's height within which two lines look like one."""
_ALONG = 0.25
"""The share of their length for which two lines may touch, and still only be crossing."""


def within(field: str, ends: tuple[float, float]) -> str:
    """A filter for the rows whose `field` can be drawn where it belongs."""
    return f"datum.{field} >= {float(ends[0])} && datum.{field} <= {float(ends[1])}"


def beyond(base: alt.Chart, field: str, ends: tuple[float, float]) -> alt.Chart:
    """A hollow arrowhead at the end of the horizontal axis that a row's `field` lies beyond."""
    low, high = map(float, ends)
    return (
        base.transform_filter(f"isValid(datum.{field}) && !({within(field, ends)})")
        .transform_calculate(
            edge=f"datum.{field} < {low} ? {low} : {high}",
            arrow=f"datum.{field} < {low} ? 'triangle-left' : 'triangle-right'",
        )
        .mark_point(size=260, strokeWidth=2.5, fill="white", opacity=1)
        .encode(x="edge:Q", shape=alt.Shape("arrow:N", scale=None))
    )


def line_widths(labels: pd.Series, places: pd.Series, values: pd.Series) -> pd.Series:
    """A width for each row's line. One that later lines run along is wider, to show round them."""
    lines = pd.DataFrame({"label": labels, "place": places, "value": values})
    lines = lines.drop_duplicates(["label", "place"]).pivot(
        index="place", columns="label", values="value"
    )
    near = _TOUCHING * np.nan_to_num(max(values.max(), 0) - min(values.min(), 0))

    def run_together(one: str, other: str) -> bool:
        touching = (lines[one] - lines[other]).dropna().abs() <= near
        return bool(touching.sum() > max(1, _ALONG * len(touching)))

    widths: dict[str, float] = {}
    for label in reversed(labels.unique()):
        over = [width for later, width in widths.items() if run_together(label, later)]
        widths[label] = max(over) + _HALO if over else _LINE
    return labels.map(widths)


def by_width() -> alt.StrokeWidth:
    """The channel for a column `width`, from `line_widths`."""
    return alt.StrokeWidth("width:Q", scale=None)
