"""Charts of a study at one point of its grid, for one estimand."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.overflow import beyond, within
from simlab.charts.theme import (
    Chart,
    at_row_end,
    by_estimator,
    estimand_in_words,
    in_rows,
    in_words,
    styled,
    truth_line,
)
from simlab.fitting.curves import Z

IDEALS = {"coverage": 0.95, "bias_eliminated_coverage": 0.95}
"""What a measure should be, where that is not zero."""

_GOLDEN = 0.6180339887498949


def distribution_chart(
    estimates: pd.DataFrame, *, values: tuple[float, float] | None = None, title: str | None = None
) -> Chart:
    """A dot an estimate, with each estimator's mean and the truth.

    Estimates beyond the axis are not drawn, but counted at its end.

    Args:
        estimates: Rows of `Study.estimates()`.
        values: Fixed ends for the axis.
    """
    labels, rows = estimates["estimator"].unique(), _answers(estimates)
    low, high = values or _range(rows["estimate"], rows["truth"])
    rows = rows.assign(
        mean=rows.groupby("estimator")["estimate"].transform("mean"),
        covered=_covers(rows).groupby(rows["estimator"]).transform("mean"),
        scatter=(rows["replicate"] * _GOLDEN) % 1,
        side=(rows["estimate"] > high).astype(int) - (rows["estimate"] < low),
    )
    rows["many"] = rows.groupby(["estimator", "side"])["side"].transform("size")
    wild = rows[rows["side"] != 0].drop_duplicates(["estimator", "side"])
    dots = pd.concat([_thinned(rows[rows["side"] == 0], "estimate", 500), wild])
    columns = [
        "estimator",
        "replicate",
        "estimate",
        "mean",
        "covered",
        "truth",
        "scatter",
        "status",
        "side",
        "many",
    ]
    scale = alt.Scale(domain=[low, high], clamp=True, nice=False, zero=False)
    name = estimand_in_words(str(estimates["estimand"].iloc[0]))
    base = alt.Chart().encode(y=in_rows(labels, 26), color=by_estimator(labels, legend=False))
    cloud = base.mark_circle(size=34, opacity=0.45).encode(
        x=alt.X("estimate:Q", scale=scale, title=[name, "bar: mean; dashes: truth"]).axis(
            tickCount=5
        ),
        yOffset=alt.YOffset("scatter:Q", scale=alt.Scale(domain=[-0.9, 1.7])),
        tooltip=["replicate:Q", alt.Tooltip("estimate:Q", format=".4g"), "status:N"],
    )
    cloud = cloud.transform_filter("datum.side == 0")
    mean_too = f"(datum.side < 0 ? datum.mean < {low} : datum.mean > {high})"
    counts = (
        base.transform_filter("datum.side != 0")
        .mark_text(fontSize=13, align=alt.expr("datum.side < 0 ? 'left' : 'right'"), dy=19)
        .encode(x="estimate:Q", text="words:N")
        .transform_calculate(words=f"datum.many + ' beyond' + ({mean_too} ? ', and the mean' : '')")
    )
    means = base.mark_tick(thickness=4, size=34, opacity=1).encode(x="mean:Q")
    means = means.transform_aggregate(mean="max(mean)", groupby=["estimator"])
    means = means.transform_filter(within("mean", (low, high)))
    coverage = (
        at_row_end(base, alt.Text("words:N"), 26)
        .transform_filter("isValid(datum.covered)")
        .transform_aggregate(share="max(covered)", groupby=["estimator"])
        .transform_calculate(words="format(datum.share, '.0%') + ' cover'")
    )
    arrows = beyond(base, "estimate", (low, high))
    chart = alt.layer(cloud, means, truth_line(), arrows, counts, coverage, data=dots[columns])
    return styled(chart.properties(width=600, height=72 * len(labels)), title)


def zip_chart(estimates: pd.DataFrame, *, title: str | None = None) -> Chart:
    """The 95% intervals, those furthest from the truth on top. Misses should fill the top 5%."""
    rows = _answers(estimates).dropna(subset=["lower", "upper", "truth"])
    error = rows["estimate"] - rows["truth"]
    reach = (rows["estimate"] - rows["lower"]).where(error > 0, rows["upper"] - rows["estimate"])
    rows = rows.assign(
        distance=(error.abs() / reach).fillna(0),
        interval=np.where(_covers(rows), "covers", "misses"),
    )
    rows["rank"] = rows.groupby("estimator")["distance"].rank(method="first", pct=True)
    low, high = _range(pd.concat([rows["lower"], rows["upper"]]), rows["truth"])
    rows[["lower", "upper"]] = rows[["lower", "upper"]].clip(low, high)
    shown = _thinned(rows, "rank", 200)[
        ["estimator", "lower", "upper", "rank", "interval", "truth"]
    ]
    name = in_words(str(estimates["estimand"].iloc[0]))
    outcome = alt.Scale(domain=["covers", "misses"], range=["#A9C4D6", "#B2182B"])
    bars = (
        alt.Chart()
        .mark_rule(strokeWidth=1.5)
        .encode(
            x=alt.X("lower:Q", title=name, scale=alt.Scale(domain=[low, high], nice=False)),
            x2="upper:Q",
            y=alt.Y("rank:Q", title="Rank of distance from truth", axis=alt.Axis(format="%")),
            color=alt.Color("interval:N", scale=outcome, title=None),
        )
    )
    layers = alt.layer(
        bars, truth_line(), truth_line("y", "nominal"), data=shown.assign(nominal=0.95)
    )
    panels = alt.Facet("estimator:N", title=None, sort=list(estimates["estimator"].unique()))
    return styled(layers.properties(width=180, height=280).facet(panels, columns=4), title)


def lollipop_chart(
    summary: pd.DataFrame,
    measures: Sequence[str] = ("bias", "empirical_se", "rmse", "coverage"),
    *,
    title: str | None = None,
) -> Chart:
    """Each measure as a stick from its ideal, with ticks at its 95% Monte Carlo interval.

    Args:
        summary: Rows of `Study.summary()`.
    """
    labels = summary["estimator"].unique()
    panels: list[Chart] = []
    for measure in [measure for measure in measures if summary[measure].notna().any()]:
        value, margin = summary[measure], Z * summary[f"{measure}_mcse"]
        table = summary[["estimator"]].assign(
            value=value, low=value - margin, high=value + margin, ideal=IDEALS.get(measure, 0.0)
        )
        rows = in_rows(labels).axis(None) if panels else in_rows(labels)
        base = alt.Chart().encode(y=rows, color=by_estimator(labels, legend=False))
        x = alt.X("value:Q", title=in_words(measure), axis=alt.Axis(tickCount=3))
        layers = alt.layer(
            truth_line("x", "ideal"),
            base.mark_rule(strokeWidth=3).encode(x=x, x2="ideal:Q"),
            base.mark_circle(size=110, opacity=1).encode(
                x=x, tooltip=["estimator:N", alt.Tooltip("value:Q", format=".4g")]
            ),
            *(base.mark_tick(size=20, thickness=1.5).encode(x=f"{k}:Q") for k in ("low", "high")),
            data=table,
        )
        panels.append(layers.properties(width=150, height=40 * len(labels)))
    return styled(alt.hconcat(*panels, spacing=35), title)


def _covers(rows: pd.DataFrame) -> pd.Series:
    """1 where the interval holds the truth, 0 where it misses, NaN where there is none."""
    known = rows[["lower", "upper", "truth"]].notna().all(axis=1)
    return rows["truth"].between(rows["lower"], rows["upper"]).astype(float).where(known)


def _answers(estimates: pd.DataFrame) -> pd.DataFrame:
    return estimates[np.isfinite(estimates["estimate"])]


def _thinned(rows: pd.DataFrame, order: str, most: int) -> pd.DataFrame:
    """Up to `most` rows an estimator, evenly through `order`, so that a page stays light."""
    rows = rows.sort_values(order)
    groups = rows.groupby("estimator")[order]
    place, step = groups.cumcount(), np.minimum(most / groups.transform("size"), 1)
    return rows[np.floor((place + 1) * step + 1e-9) > np.floor(place * step + 1e-9)]


def _range(values: pd.Series, truth: pd.Series) -> tuple[float, float]:
    """Ends that hold the truth and all but the wildest values."""
    values = values[np.isfinite(values)]
    if values.empty:
        return 0.0, 1.0
    low, high = values.quantile([0.1, 0.9])
    ends = values.clip(low - 1.5 * (high - low), high + 1.5 * (high - low))
    low, high = np.nanmin([ends.min(), truth.min()]), np.nanmax([ends.max(), truth.max()])
    margin = 0.04 * (high - low) or 0.01
    return float(low - margin), float(high + margin)
