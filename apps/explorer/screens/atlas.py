"""The atlas, filled row by row. Each cell is a link that opens its scenario in the explorer."""

import json
import math
from collections.abc import Mapping
from html import escape
from statistics import mode
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from apps.course.glossary import METHODS, brief
from apps.course.setups import built_in
from apps.course.views.stage import Rows, View
from apps.course.views.words import signed_figure
from apps.explorer import trials
from apps.explorer.frame import Folders
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from simlab import InputError, Scenario
from simlab.study.atlas import CURE, USUAL, threats

_DEEPEST = 0.1
"""The bias, per year, at which a cell's colour is deepest."""
_SOUND = 0.9
_LEAD = (
    "Each cell has the bias of the rate of ageing, and the share of 95% intervals that hold the "
    "truth. Choose one to open it in the explorer."
)
_KEY = (
    "Blue, with a minus, hides ageing. Red, with a plus, overstates it. A cell is outlined where "
    f"{_SOUND:.0%} or more of the intervals hold the truth. * marks a cell that was simulated, and "
    "† one in which over 5% of the fits failed and are left out."
)


def draw(folders: Folders) -> None:
    Address("atlas")
    show.headline(["What misleads which method?", _LEAD])
    scenarios = {name: built_in(name) for name in threats()}
    usual = mode(scenario.rate for scenario in scenarios.values())
    show.text(f"The true rate is {usual:g} a year, unless a row gives another. {_KEY}", "small")
    status = st.empty()
    with st.container(key="atlas"):
        headings = "".join(f"<b>{escape(brief(one))}</b>" for one in (*USUAL, CURE.capitalize()))
        st.html(f'<div class="atlas-row atlas-head"><span></span>{headings}</div>')
        places = {name: st.empty() for name in scenarios}
    for name, place in places.items():
        place.html(_row(scenarios[name], usual, '<span class="atlas-note">Waiting…</span>'))
    rows: dict[str, Rows] = {name: [] for name in scenarios}
    for done, name in enumerate(sorted(scenarios, key=lambda name: _is_slow(scenarios[name]))):
        status.html(f'<div class="working">Working out row {done + 1} of {len(places)}.</div>')
        try:
            rows[name] = show.ask(trials.atlas_row, name, slow=True)
            cells = "".join(map(_cell, rows[name]))
        except InputError as error:
            cells = f'<span class="atlas-note">{escape(str(error))}</span>'
        places[name].html(_row(scenarios[name], usual, cells))
    status.empty()
    methods = [(METHODS[use]["name"], use, METHODS[use]["meaning"]) for use in USUAL]
    show.definitions(methods, "What these methods do", folded=True)
    cells_done = [cell for row in rows.values() for cell in row]
    view = show.ask(trials.whole_atlas, cells_done) if cells_done else View()
    show.downloads(view, command="simlab atlas --plot atlas.png")


def _is_slow(scenario: Scenario) -> bool:
    """Rows with years drawn anew, or with hidden states to fit, are best left until last."""
    hidden = any(entry.use == "heterogeneity-hmm" for entry in scenario.estimators)
    return scenario.draws_years or hidden


def _row(scenario: Scenario, usual_rate: float, cells: str) -> str:
    assert scenario.threat
    name = escape(scenario.threat.name)
    rate = f"true rate {scenario.rate:.3g}" * (scenario.rate != usual_rate)
    return f'<div class="atlas-row"><span>{name} <small>{rate}</small></span>{cells}</div>'


def _cell(cell: Mapping[str, Any]) -> str:
    query = {"scenario": cell["scenario"]}
    query |= {"use": json.dumps([cell["model"]])} if cell["model"] else {}
    words, said, look = f"<i>{escape(cell['status'])}</i>", cell["status"], ""
    if not math.isnan(bias := cell["bias"]):
        figure = signed_figure(bias).replace("+0.000", "0.000")
        covered = "–" if math.isnan(cell["coverage"]) else f"{cell['coverage']:.0%}"
        marks = "*" * bool(cell["replicates"]) + "†" * bool(cell["failure_rate"] > 0.05)
        words, said = f"<b>{figure}</b> {covered}{marks}", f"{figure} {covered}{marks}"
        kinds = ["hides" if bias < 0 else "overstates", *["sound"] * (cell["coverage"] >= _SOUND)]
        look = f'class="{" ".join(kinds)}" style="--depth: {min(abs(bias) / _DEEPEST, 1):.2f}"'
    about = f"{cell['threat']}, {brief(cell['model']) or CURE}"
    about += f". It needs {cell['needs']}" if cell["needs"] and cell["model"] else ""
    # Following a link starts a new session, which would close an upload.
    target = "_blank" if st.session_state.get("upload") else "_self"
    return (
        f'<a href="./?{escape(urlencode(query))}" target="{target}" {look} title="{escape(about)}" '
        f'aria-label="{escape(said)}: {escape(about)}">{words}</a>'
    )
