"""The threats to an answer, each with a slider over the values at which the model was refitted."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import streamlit as st

from apps.course.views.stage import Picture, View
from apps.explorer.own_data.stages import Answer, Threats, rate_in_words
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from simlab.charts.theme import DASH, TRUTH, Chart, reused, styled

_INK, _ACROSS = "#2B83C6", 3
_UNMOVED = "As analysed"
_VERDICTS = {
    "ageing": "ageing is found",
    "no-evidence": "there is no evidence of ageing",
    "cannot-tell": "the data cannot tell",
}


def draw(address: Address, answer: Answer, threats: Threats) -> View:
    """A card for each threat. The view's sentences are about the slider that was moved last."""
    tables = {"Threats": threats.refits, "Turning points": threats.turning_points}
    if not (answer.rate and len(threats.refits)):
        why = "You have settled every one." if answer.rate else "These data give no rate to move."
        return View(["There is no threat to try.", why])
    tried = threats.turning_points["key"].isin(threats.refits["key"])
    rows = threats.turning_points[tried].to_dict("records")
    turning = [row["threat"].lower() for row in rows if np.isfinite(row["changes_at"])]
    some = f"These could change the verdict: {', '.join(turning)}. " * bool(turning)
    lead = f"{some}Each slider fixes one threat, and all else is refitted."
    view = View(["How wrong could this be?", lead], tables=tables)
    as_analysed = dict(zip(("estimate", "lower", "upper"), answer.rate, strict=True))
    as_analysed_row = as_analysed | {"verdict": answer.verdict, "ruled_out": False}
    for start in range(0, len(rows), _ACROSS):
        for card, threat in zip(st.columns(_ACROSS), rows[start:], strict=False):
            refits = threats.refits[threats.refits["key"] == threat["key"]].to_dict("records")
            stops = {_UNMOVED: as_analysed_row} | {f"{row['value']:g}": row for row in refits}
            with card, st.container(border=True, height="stretch"):
                chosen = _card(address, threat, stops)
            if chosen != _UNMOVED and address.get("moved") == threat["key"]:
                verdict = _VERDICTS[str(stops[chosen]["verdict"])]
                view.sentences = [
                    f"With {threat['threat'].lower()} at {chosen}, {verdict}.",
                    _outcome(stops[chosen]),
                ]
    for threat in threats.turning_points[~tried].to_dict("records"):
        show.text(f"{threat['threat']}: {threat['sentence']}", "small")
    return view


def _card(address: Address, threat: Mapping[Any, Any], stops: Mapping[str, Any]) -> str:
    key, title = threat["key"], threat["threat"]
    chosen = address.choice(f"try {key}", list(stops))
    st.select_slider(
        show.literal(title),
        list(stops),
        help=show.literal(f"This is {threat['meaning']}."),
        **address.tie(
            f"try {key}", chosen, lambda new: {f"try {key}": new, "moved": key}, shape=list(stops)
        ),
    )
    table = pd.DataFrame(stops.values()).reindex(columns=["estimate", "lower", "upper"])
    labels, ends = ("–", *list(stops)[1:]), _ends(table)
    table = table.clip(*ends).assign(
        stop=labels, chosen=[stop == chosen for stop in stops], zero=0.0
    )
    show.picture(Picture.of("", _chart(table, labels, ends)))
    if chosen != _UNMOVED:
        show.text(_outcome(stops[chosen]), "small")
    show.text(threat["sentence"].replace(key, "it"), "small")
    st.button(
        "I know this",
        key=f"know {key}",
        help="Analyse afresh, with this value taken as known.",
        disabled=chosen == _UNMOVED or np.isnan(stops[chosen]["estimate"]),
        on_click=address.update,
        args=[{key: chosen, f"try {key}": None, "step": "verdict"}],
    )
    return chosen


def _outcome(row: Mapping[str, Any]) -> str:
    if np.isnan(row["estimate"]):
        return "No model with this value could be fitted."
    against = " The data speak against this value." * bool(row["ruled_out"])
    if row["verdict"] == "cannot-tell":
        return f"Both strong ageing and none would then be possible.{against}"
    return f"Then {rate_in_words(row['estimate'], row['lower'], row['upper'])}{against}"


def _ends(table: pd.DataFrame) -> tuple[float, float]:
    """Room for zero and every estimate, and for intervals as far as they do not squeeze those."""
    needed = np.append(table["estimate"].dropna(), [0, *table.iloc[0].clip(-1, 1).dropna()])
    wanted, spare = np.append(table, needed), np.ptp(needed)
    low = max(np.nanmin(wanted), needed.min() - spare)
    return float(low), float(min(np.nanmax(wanted), needed.max() + spare))


@reused
def _chart(stops: tuple[str, ...], ends: tuple[float, float]) -> Chart:
    scale = alt.Scale(domain=list(ends), nice=False, padding=6)
    marks = alt.Chart().encode(
        x=alt.X("stop:N", title=None).scale(domain=list(stops)).axis(labelAngle=0),
        opacity=alt.when("datum.chosen").then(alt.value(1)).otherwise(alt.value(0.6)),
    )
    layers = [
        alt.Chart().mark_rule(color=TRUTH, strokeDash=DASH).encode(y="max(zero):Q"),
        marks.mark_rule(color=_INK, strokeWidth=3).encode(y="lower:Q", y2="upper:Q"),
        marks.mark_circle(color=_INK).encode(
            y=alt.Y("estimate:Q", scale=scale, title="Rate").axis(tickCount=3),
            size=alt.when("datum.chosen").then(alt.value(240)).otherwise(alt.value(70)),
        ),
    ]
    return styled(alt.layer(*layers).properties(width=220, height=110))
