"""The atlas as one picture: a row a threat, a column an estimator."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from simlab.charts.theme import TRUTH, Chart, styled

_CELL, _ROW = 136, 32
_REACH = 0.1
"""The bias, per year, at which the colours are deepest."""
_HIDES, _NEUTRAL, _OVERSTATES = "#2166AC", "#FFFFFF", "#B2182B"
_SOUND, _SAFE = 0.9, "#009E73"
"""The coverage from which a cell is outlined, and the colour of the outline."""
_ASIDE = "#767676"
"""A grey for side notes, which reads on white and on black."""
_PIXELS_A_LETTER = 7.2
_SHOWN = ["scenario", "threat", "kind", "estimator", "model", "truth", "bias", "coverage", "source"]


def atlas_chart(table: pd.DataFrame, *, title: str = "What misleads which method") -> Chart:
    """Of `Atlas.table()`, or of some of its threats. Each cell's datum has its `scenario`."""
    usual_rate = table["truth"].mode().iloc[0]
    data = _worded(table, usual_rate)
    rows, columns = list(data["row"].unique()), list(data["estimator"].unique())
    width = max(_CELL, _PIXELS_A_LETTER * max(map(len, columns)) + 10)
    letters = data["row"].str.len() + data["opens"] * (data["heading"].str.len() + 5)
    margin = _PIXELS_A_LETTER * letters.max()
    plain: dict[str, Any] = {"title": None, "ticks": False, "domain": False, "labelLimit": 0}
    by_row = alt.Chart().encode(
        y=alt.Y("row:N", scale=alt.Scale(domain=rows, padding=0)).axis(**plain, labelPadding=10)
    )
    by_cell = by_row.encode(
        x=alt.X("estimator:N", scale=alt.Scale(domain=columns, padding=0)).axis(
            **plain, orient="top", labelAngle=0, labelFontWeight="bold", labelPadding=6
        )
    )
    layers = [*_cells(by_cell, width), *_margins(by_row, margin, width * len(columns))]
    heading = alt.Title(
        title, subtitle=_key(table, data["marks"], usual_rate), offset=14, subtitleLineHeight=19
    )
    chart = alt.layer(*layers, data=data, title=heading, usermeta={"png_scale": 1.15})
    return styled(chart.properties(width=width * len(columns), height=_ROW * len(rows)))


def _cells(cell: alt.Chart, width: float) -> list[alt.Chart]:
    shades = alt.Scale(
        domain=[-_REACH, 0, _REACH],
        range=[_HIDES, _NEUTRAL, _OVERSTATES],
        clamp=True,
        interpolate="rgb",
    )
    ends = "datum.value < 0 ? 'hides ageing' : datum.value > 0 ? 'overstates ageing' : 'right'"
    key = alt.Legend(title=None, values=[-_REACH, 0, _REACH], labelExpr=ends, gradientLength=360)
    tooltip = [
        *(f"{name}:N" for name in ("threat", "model", "source")),
        *(alt.Tooltip(f"{name}:Q", format=".3f") for name in ("truth", "bias", "coverage")),
        "remark:N",
    ]
    ink = alt.when("datum.dark").then(alt.value("white")).otherwise(alt.value("#1C1C1C"))
    answered = cell.transform_filter("isValid(datum.bias)")
    fill = alt.when("isValid(datum.bias)").then(alt.Color("bias:Q", scale=shades, legend=key))
    return [
        cell.mark_rect(cornerRadius=3, width=width - 3, height=_ROW - 3, invalid=None).encode(
            color=fill.otherwise(alt.value("transparent")), tooltip=tooltip
        ),
        cell.transform_filter(f"datum.coverage >= {_SOUND}")
        .mark_rect(cornerRadius=3, width=width - 5, height=_ROW - 5, filled=False, strokeWidth=1.5)
        .encode(color=alt.value(_SAFE)),
        answered.mark_text(align="right", dx=0, fontSize=15, fontWeight="bold").encode(
            text="figure:N", color=ink, tooltip=tooltip
        ),
        answered.mark_text(align="right", dx=50, fontSize=14).encode(
            text="covered:N", color=ink, tooltip=tooltip
        ),
        answered.mark_text(align="left", dx=51, fontSize=13).encode(text="marks:N", color=ink),
        cell.transform_filter("!isValid(datum.bias)")
        .mark_text(fontSize=14, fontStyle="italic", color=_ASIDE)
        .encode(text="status:N", tooltip=tooltip),
    ]


def _margins(row: alt.Chart, left: float, right: float) -> list[alt.Chart]:
    """On the left the kinds of threat, ruled off from each other; on the right each cure."""
    opening, edge = row.transform_filter("datum.opens"), -left
    return [
        opening.mark_rule(color=TRUTH, opacity=0.35, yOffset=-_ROW / 2).encode(
            x=alt.value(edge), x2=alt.value(0)
        ),
        opening.mark_text(align="left", fontSize=12, fontWeight="bold", color=_ASIDE).encode(
            x=alt.value(edge), text="heading:N"
        ),
        row.transform_filter("datum.aside")
        .mark_text(align="left", fontSize=13, color=_ASIDE, limit=260)
        .encode(x=alt.value(right + 8), text="aside:N"),
    ]


def _worded(table: pd.DataFrame, usual_rate: float) -> pd.DataFrame:
    """With the text of each cell. The last column is the cure, whose model is named beside it."""
    first, last = (table["estimator"] == table["estimator"].iloc[end] for end in (0, -1))
    rate = table["truth"].map(
        lambda x: "" if np.isclose(x, usual_rate) else f" (true rate {x:.3g})"
    )
    row = table["threat"] + rate
    again = row.groupby([row, table["estimator"]]).cumcount()
    simulated, patchy = table["replicates"] > 0, table["failure_rate"] > 0.05
    return table[[*_SHOWN, "status"]].assign(
        row=row.where(again == 0, row + " " + (again + 1).astype(str)),
        figure=table["bias"].map(_signed),
        covered=table["coverage"].map(lambda x: "–" if np.isnan(x) else f"{x:.0%}"),
        marks=simulated.map({True: "*", False: ""}) + patchy.map({True: "†", False: ""}),
        dark=table["bias"].abs() > 0.72 * _REACH,
        opens=first & (table["kind"] != table["kind"].shift()),
        heading=table["kind"].replace("None", "").str.upper(),
        aside=table["model"].where(last, ""),
        remark=(table["needs"] + " " + table["note"]).str.strip(),
    )


def _signed(bias: float) -> str:
    text = f"{bias:+.3f}" if abs(bias) < 10 else f"{bias:+.2g}"
    return "0.000" if text[1:] == "0.000" else text.replace("-", "−")


def _key(table: pd.DataFrame, marks: pd.Series, usual_rate: float) -> list[str]:
    animals, occasions = table[["animals", "occasions"]].value_counts(dropna=False).index[0]
    varied = (table[["truth", "animals", "occasions"]].nunique(dropna=False) > 1).any()
    marked = "" if np.isnan(animals) else f"marks {animals:,.0f} animals and "
    notes = {"*": "Simulated.", "†": "Over 5% of fits failed, and are left out."}
    return [
        "In each cell: the bias of the rate of senescence, and the share of 95% intervals that "
        f"hold the truth (outlined from {_SOUND:.0%}).",
        f"{'In most rows the' if varied else 'The'} true rate is {usual_rate:.3g} a year, and a "
        f"survey {marked}has {occasions:.0f} occasions."
        + "".join(f" {mark} {text}" for mark, text in notes.items() if mark in "".join(marks)),
    ]
