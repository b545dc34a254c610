"""One look for every chart, and one colour for each estimator.

The commonest colours are Okabe and Ito's; the rest were chosen to stand apart from those for a
colour-blind reader too. Text and background are left to whatever shows the chart, so that it suits
a light page and a dark one.
"""

import json
import re
import zlib
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import altair as alt
import pandas as pd

from simlab.charts.colour_vision import APART, difference

Chart = Any
"""Any of Altair's top-level charts: single, layered, faceted or concatenated."""

TRUTH = "#858585"
"""The colour of the truth: a grey that shows on white and on black."""
DASH = [7, 4]

_RESERVED = {
    "conflated-cjs": "#D55E00",
    "right-censoring": "#E69F00",
    "cause-specific-hmm": "#56B4E9",
    "HMM, recovery known": "#0072B2",
    "heterogeneity-hmm": "#009E73",
    "multistate-hmm": "#338899",
    "bayes-imputation": "#99BB66",
    "colchero-clark": "#CC79A7",
    "known-fate": "#66BBBB",
    "life-table": "#7B52FF",
}
_SPARE = ("#009E73", "#AA4499", "#7B52FF", "#CC79A7", "#99BB66", "#338899", "#8C5A2B", "#0066EE")
NAMED = re.compile(rf" \(({'|'.join(_RESERVED)})\)$")
"""The end of a label that names its estimator."""


def colours(labels: Iterable[str]) -> dict[str, str]:
    """Each label's colour. It follows from the label alone, unless two would look alike to anyone.

    A label such as "The usual way (conflated-cjs)" has the colour of the name in its brackets.
    """
    labels = list(dict.fromkeys(labels))
    chosen = {label: _RESERVED[label] for label in labels if label in _RESERVED}
    for label in labels:
        own = _RESERVED.get(named[1]) if (named := NAMED.search(label)) else None
        if own and own not in chosen.values():
            chosen[label] = own
    for label in sorted(set(labels) - set(chosen)):
        start = zlib.crc32(label.encode(errors="replace")) % len(_SPARE)
        choices = [*_SPARE[start:], *_SPARE[:start], *_RESERVED.values()]
        choices = [colour for colour in choices if colour not in chosen.values()] or choices
        chosen[label] = max(
            choices, key=lambda colour: _clearance(colour, (TRUTH, *chosen.values()))
        )
    return {label: chosen[label] for label in labels}


def _clearance(colour: str, others: Iterable[str]) -> float:
    """How far a colour is from the nearest of the others. All that are far enough are equal."""
    return min([APART, *(difference(colour, other) for other in others)])


def without_names(labels: Iterable[str]) -> Any:
    """A Vega expression that drops estimators' names in brackets, if the labels still differ."""
    labels = list(dict.fromkeys(labels))
    brief = [NAMED.sub("", label) for label in labels]
    if brief == labels or len(set(brief)) < len(brief):
        return alt.Undefined
    return f"replace(datum.label, regexp({json.dumps(NAMED.pattern)}), '')"


def by_estimator(
    labels: Iterable[str], *, legend: bool = True, truths: Iterable[str] = ()
) -> alt.Color:
    """The colour channel for a column `estimator`, which may hold the labels of `truths` too."""
    palette = dict.fromkeys(truths, TRUTH) | colours(labels)
    return alt.Color(
        "estimator:N",
        scale=alt.Scale(domain=list(palette), range=list(palette.values())),
        legend=alt.Legend(title=None, columns=3) if legend else None,
    )


def fitted_legend(labels: Iterable[str], *, panels: bool = False, spare: int = 100) -> alt.Legend:
    """With as many columns as there is room for, which only a chart with no `panels` can tell.

    `spare` pixels allow for an axis whose labels are not known until the data come.
    """
    labels = list(labels)
    widest = sorted(len(NAMED.sub("", label)) for label in labels)[-2:]
    pixels = 30 + 7 * sum(widest) // max(len(widest), 1)
    columns: Any = 3 if panels else alt.ExprRef(f"clamp(floor((width - {spare}) / {pixels}), 1, 4)")
    return alt.Legend(title=None, columns=columns, labelExpr=without_names(labels))


def styled(chart: Chart, title: str | None = None) -> Chart:
    """Finish a top-level chart, with text that reads from the back of a room."""
    chart = chart.properties(title=title) if title else chart
    return chart.configure(
        axis={
            "labelFontSize": 14,
            "titleFontSize": 15,
            "titleFontWeight": "normal",
            "labelLimit": 260,
            "labelSeparation": 10,
            "gridColor": "#888888",
            "gridOpacity": 0.18,
        },
        legend={
            "labelFontSize": 14,
            "titleFontSize": 14,
            "labelLimit": 300,
            "orient": "bottom",
            "symbolOpacity": 1,
            "symbolStrokeWidth": 3,
        },
        header={"labelFontSize": 15, "titleFontSize": 15, "labelFontWeight": "bold"},
        title={"fontSize": 18, "anchor": "start", "subtitleFontSize": 14},
        view={"stroke": None},
    )


def in_rows(labels: Iterable[str], above: int = 0) -> alt.Y:
    """The vertical channel for a column `estimator`: a row each, in the order given.

    Labels that stand some pixels `above` their rows leave the whole width of a phone to the data.
    """
    labels = list(dict.fromkeys(labels))
    rows = alt.Y("estimator:N", title=None, scale=alt.Scale(domain=labels))
    if not above:
        return rows
    inside: dict[str, Any] = {
        "labelAlign": "left",
        "labelPadding": 0,
        "labelOffset": -above,
        "labelFontSize": 16,
        "labelExpr": without_names(labels),
    }
    return rows.axis(**inside, ticks=False, domain=False, zindex=1)


def at_row_end(base: alt.Chart, text: alt.Text, above: int) -> alt.Chart:
    """A figure at the far end of each label of `in_rows`."""
    mark = base.mark_text(align="right", dy=-above, fontSize=17, fontWeight="bold")
    return mark.encode(x=alt.value("width"), text=text)


def reused(layout: Callable[..., Chart]) -> Callable[..., Chart]:
    """Turn a function that lays out a chart with no data into one that takes a table first.

    Altair takes longer over a layout than an estimator does over a fit, so each is made once.
    """

    @lru_cache(maxsize=64)
    def bare(*arguments: Any) -> tuple[Chart, str]:
        chart = layout(*arguments)
        return chart, _as_json(chart)

    def draw(table: pd.DataFrame, *arguments: Any) -> Chart:
        chart, spec = bare(*arguments)
        chart = chart.copy(deep=False)
        chart.data = table
        object.__setattr__(chart, "_bare", spec)  # not a property: a changed copy goes without
        return chart

    return draw


def taken_apart(chart: Chart) -> tuple[str, pd.DataFrame | None]:
    """A chart's Vega-Lite JSON, and apart from it the table that its layers share, if any."""
    table = chart.data if isinstance(chart.data, pd.DataFrame) else None
    return vars(chart).get("_bare") or _as_json(chart), table


def _as_json(chart: Chart) -> str:
    bare = chart.copy(deep=False)
    bare.data = alt.NamedData("table")
    with alt.data_transformers.enable("default", max_rows=None):
        spec = bare.to_dict(validate=False)
    return json.dumps({key: value for key, value in spec.items() if key != "data"})


def truth_line(channel: str = "x", field: str = "truth") -> alt.Chart:
    """A dashed rule across a layered chart, at the value of one of its columns."""
    rule = alt.Chart().mark_rule(color=TRUTH, strokeDash=DASH, strokeWidth=2.5)
    return rule.encode(**{channel: f"{field}:Q"}).transform_aggregate(**{field: f"max({field})"})


def in_words(column: str) -> str:
    """A column's name as an axis title."""
    words = column.replace("_", " ").capitalize()
    return re.sub(r"\b(se|rmse)\b", lambda match: match[0].upper(), words, flags=re.I)


def estimand_in_words(name: str) -> str:
    return "Rate of ageing" if name == "rate" else in_words(name.replace("@", " at age "))
