"""The column of controls that chooses a scenario and changes it."""

import json
from collections.abc import Mapping

import streamlit as st

from apps.course.glossary import METHODS, brief
from apps.course.setups import (
    MOST_ESTIMATORS,
    MOST_TEXT,
    Setup,
    built_in,
    from_text,
    pack,
    unpack,
)
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from simlab import InputError, Scenario
from simlab.scenario.loading import built_in_scenarios
from simlab.support.settings import parse_assignments

OWN = "own"
"""The key of the URL that holds a whole scenario."""


def moved_in(address: Address) -> dict[str, object]:
    """The URL's dotted keys, which are those of `--set`."""
    sections = tuple(f"{name}." for name in Scenario.model_fields if name != "sweep")
    given = address.values.items()
    return parse_assignments(f"{key}={text}" for key, text in given if key.startswith(sections))


def setup_in(address: Address) -> Setup:
    address.check_size()
    name = None if address.get(OWN) else address.get("scenario", "hunting")
    home = unpack(address.get(OWN)) if name is None else built_in(name)
    try:
        chosen = json.loads(address.get("use", "null"))
    except (ValueError, RecursionError):
        chosen = [address.get("use")]
    labels = chosen if chosen is None or isinstance(chosen, list) else [chosen]
    return Setup(home, name, moved_in(address), labels and list(map(str, labels)))


def scenario_controls(address: Address, also: Mapping[str, object] = {}) -> Setup:
    """Draw the controls, and return what they set. `also` changes whenever one of them does."""
    try:
        setup = setup_in(address)
    except InputError:
        start_again(address)
        raise
    names = {name: built_in(name).title for name in built_in_scenarios()}
    names = {OWN: setup.home.title or "Your own"} | names if setup.name is None else names
    keep = {"view": address.values.get("view")}
    st.selectbox(
        "Scenario",
        list(names),
        format_func=names.__getitem__,
        label_visibility="collapsed",
        **address.tie(
            "scenario", setup.name or OWN, lambda new: {"scenario": new} | keep, afresh=True
        ),
    )
    groups = {"Main": setup.main_controls(), **setup.more_controls()}
    with st.container(key="groups"):
        group = address.tabs(
            "controls", {name: name for name in (*groups, "Methods")}, width="stretch"
        )
    # A long list scrolls by itself, so that the charts stay in sight.
    with st.container(height=400 if len(groups.get(group, ())) > 5 else "content", border=False):
        for control in groups.get(group, ()):
            address.slider(control, setup.value(control), also)
        if group == "Methods":
            _methods(address, setup, also)
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Scenario file"):
            _as_file(address, setup)
        start_again(
            address, {k: address.values.get(k) for k in ("scenario", OWN, "view", "controls")}
        )
    return setup


def start_again(address: Address, kept: Mapping[str, object] = {}) -> None:
    st.button("Reset", on_click=lambda: address.update(kept, afresh=True))


def _methods(address: Address, setup: Setup, also: Mapping[str, object]) -> None:
    def toggled(label: str, on: bool) -> dict[str, object]:
        others = [other for other in setup.labels if other != label]
        return {"use": json.dumps(others + [label] * on, separators=(",", ":")), **also}

    for label in setup.menu:
        on = label in setup.labels
        st.checkbox(
            show.literal(brief(label)),
            help=METHODS.get(setup.menu[label]["use"], {}).get("meaning"),
            disabled=len(setup.labels) == 1 if on else len(setup.labels) >= MOST_ESTIMATORS,
            **address.tie(f"use {label}", on, lambda on, label=label: toggled(label, on)),  # type: ignore[misc]
        )


@st.dialog("Scenario file", width="medium")
def _as_file(address: Address, setup: Setup) -> None:
    """The whole scenario as text to edit, or a file to take its place."""
    try:
        current = setup.scenario.to_toml()
    except InputError:
        current = setup.home.to_toml()
    with st.form("scenario file", border=False):
        text = st.text_area("Edit any key", current, height=260, max_chars=MOST_TEXT)
        file = st.file_uploader("Or open a scenario file", type="toml", max_upload_size=1)
        if st.form_submit_button("Use this scenario", type="primary"):
            with show.explained():
                scenario = from_text(
                    file.getvalue().decode("utf-8-sig", "replace") if file else text
                )
                labels = json.dumps([entry.name for entry in scenario.estimators])
                use = labels if scenario.estimators else None
                address.update({OWN: pack(scenario), "use": use}, afresh=True)
                st.rerun()
