"""The first page: any scenario, its sliders, and several ways to look at the result."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import streamlit as st

from apps.course.glossary import brief, methods_of
from apps.course.setups import FILE, MOST_SEED, Setup
from apps.course.views import field_studies, panels
from apps.course.views.stage import Rows, View
from apps.explorer import trials
from apps.explorer.frame import Folders, page
from apps.explorer.widgets import scripts, show
from apps.explorer.widgets.address import Address
from apps.explorer.widgets.controls import scenario_controls

MOST_RUNS = 500
_VIEWS = {
    "ageing": "Ageing",
    "animals": "Animals",
    "causes": "By cause",
    "parts": "Why",
    "field": "Field studies",
    "sweep": "Sweep",
    "lives": "Lives",
}
_PANELS = {
    "ageing": ("curves", "rates"),
    "animals": ("cohort", "verdict"),
    "causes": ("causes", "verdict"),
    "parts": ("parts",),
    "lives": ("lives",),
}
_SUMMARY = ["estimator", "mean", "bias", "bias_mcse", "coverage", "coverage_mcse", "failed"]


def draw(folders: Folders) -> None:
    address = Address("explore")
    _welcome(folders)
    top = st.empty()
    left, right = show.controls_and_charts()
    with show.explained(top):
        with left:
            setup = scenario_controls(address, also={"runs": None})
        with right:
            bar = st.container(horizontal=True, horizontal_alignment="distribute")
            with bar:
                name = address.tabs("view", _VIEWS)
            seed, scenario = address.whole("seed", 1, MOST_SEED), setup.scenario.to_toml()
            sampled = setup.sample_options(seed)
            number = 0
            if name == "field":
                view, runs = _field(address, setup, seed, top)
                number = max(runs - 1, 0)
                command = setup.command("study", "--replicates", max(runs, 1), "--seed", seed)
            elif name == "sweep":
                view, swept, sweep = _sweep(address, setup, seed)
                command = swept.command("bias", *sampled, sweep=sweep)
            else:
                home = setup.home.to_toml()
                runs = address.whole("runs", 0, MOST_RUNS) if name == "parts" else 0
                *_, rows = [None, *_growing(setup, seed, runs if runs >= 10 else 0)]
                shown = _PANELS[name], scenario, home, seed, rows
                view = show.ask(panels.view, *shown, slow=setup.sampled)
                if view.cohort:
                    scripts.cohort(view.cohort, "cohort", revealed=False)
                show.pictures(view, taller=1.1)
                command = setup.command("bias", *sampled)
            if name == "lives":
                _seed(address, seed)
                files = ("-o", "data.csv", "--lives", "lives.csv")
                command = setup.command("simulate", "--seed", seed, *files)
            show.headline(view.sentences, top)
            show.notes(view)
            if name == "ageing" and setup.home.description and not setup.moved:
                show.text(setup.home.description, "small")
            if name == "parts" and runs < 10:
                show.text(
                    "Run 10 field studies or more to add a third part: small samples.", "small"
                )
            show.definitions(methods_of(setup.scenario), "What these methods do", folded=True)
            simulated = {
                f"{what}.csv": show.later(trials.simulated, scenario, seed, number, what)
                for what in ("data", "lives")
            }
            with bar:
                show.downloads(view, {FILE: scenario, **simulated}, command)


def _welcome(folders: Folders) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="welcome"):
        show.text(
            "simlab simulates animals whose ageing is known, and shows how wrong each method is.",
            "purpose",
        )
        st.page_link(page("lessons", folders), label="New to this? Start here")


def _seed(address: Address, seed: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        show.text("Seed")
        tie = address.tie("seed", seed, lambda new: {"seed": new, "runs": None})
        st.number_input("Seed", 0, MOST_SEED, label_visibility="collapsed", width=140, **tie)


def _field(address: Address, setup: Setup, seed: int, top: Any) -> tuple[View, int]:
    """One simulated field study, then many, drawn as they come."""
    runs = address.whole("runs", 0, MOST_RUNS)
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, more in (("Run one field study", 1), ("Run 10", 10), ("Run 100", 100)):
            st.button(
                label,
                type="primary" if more == 1 else "secondary",
                disabled=runs == MOST_RUNS,
                on_click=address.update,
                args=[{"runs": min(runs + more, MOST_RUNS)}],
            )
        st.button("Clear", disabled=not runs, on_click=address.update, args=[{"runs": None}])
        _seed(address, seed)
    survey = setup.scenario.survey
    view = View(
        [
            "So far the data were endless. What would one real study find?",
            f"Each run lives {survey.occasions} years of fieldwork and fits every method to them.",
        ]
    )
    misfits, place = st.empty(), st.empty()
    for rows in _growing(setup, seed, runs):
        view = show.ask(trials.pile, rows, setup.home.to_toml())
        show.headline(view.sentences, top)
        with place.container():
            show.pictures(view)
    if runs:
        latest = setup.scenario.to_toml(), setup.home.to_toml(), seed, runs - 1
        fits = show.ask(field_studies.fits_to_one, *latest, slow=setup.sampled)
        if fits.sentences:
            show.text("\n\n".join(fits.sentences), "wrong", misfits)
        show.text(f"The points are the data of field study {runs}, with no curve assumed.", "small")
        show.pictures(fits)
        view.pictures += fits.pictures
    if runs > 1:
        with st.expander("Bias and coverage, with their Monte Carlo errors", type="compact"):
            show.table(view.tables["Summary"][_SUMMARY])
    return view, runs


def _growing(setup: Setup, seed: int, runs: int) -> Iterator[Rows]:
    """The rows so far, twice a second. A replicate is one piece of work, so others get turns."""
    scenario, rows, drawn = setup.scenario.to_toml(), [], time.monotonic()
    for number in range(runs):
        rows += show.ask(field_studies.replicate, scenario, seed, number, slow=setup.sampled)
        if number == runs - 1 or time.monotonic() - drawn > 0.5:
            yield rows
            drawn = time.monotonic()


def _sweep(address: Address, setup: Setup, seed: int) -> tuple[View, Setup, dict[str, list[float]]]:
    more = (control for group in setup.more_controls().values() for control in group)
    controls = {control.key: control for control in (*setup.main_controls(), *more)}
    labels = {key: control.label for key, control in controls.items()}
    first, second, third = st.columns(3)
    with first:
        across = address.select("across", "Bias against", labels)
    with second:
        others = {key: label for key, label in labels.items() if key != across}
        up = address.select("up", "And against", {"": "Nothing else"} | others)
    if up:
        with third:
            label = address.select("of", "Of the method", {one: brief(one) for one in setup.labels})
        setup = Setup(setup.home, setup.name, setup.moved, [label])
    keys = [across, up] if up else [across]
    sweep = {key: controls[key].spread(6 if up else 7) for key in keys}
    points, rows, place = list(product(*sweep.values())), [], st.empty()
    begun = time.monotonic()
    for done, values in enumerate(points):
        if time.monotonic() - begun > 0.5:
            place.progress(done / len(points))
        point = dict(zip(keys, values, strict=True))
        found = show.ask(trials.limits, setup.at(point).to_toml(), seed, slow=setup.sampled)
        rows += [{labels[key]: value for key, value in point.items()} | row for row in found]
    view = show.ask(trials.sweep, rows, [labels[key] for key in keys])
    with place.container():
        show.pictures(view)
    return view, setup, sweep
