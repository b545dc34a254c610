"""How many animals, for how many years?"""

import streamlit as st

from apps.course.setups import FILE, Control
from apps.explorer import trials
from apps.explorer.frame import Folders
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from apps.explorer.widgets.controls import scenario_controls
from simlab import InputError
from simlab.support.settings import is_number, parse_assignments

_GOALS = {
    "se": (Control(key="se", label="Standard error wanted", min=0.005, max=0.05, step=0.005), 0.02),
    "power": (
        Control(key="power", label="Chance of detecting it", min=0.5, max=0.95, step=0.05),
        0.8,
    ),
}
_COLUMNS = ["estimator", "occasions", "releases", "animals", "limit", "se", "power", "coverage"]


def draw(folders: Folders) -> None:
    address, top = Address("planner"), st.empty()
    left, right = show.controls_and_charts()
    with show.explained(top):
        with left:
            setup = scenario_controls(address)
        with right:
            bar = st.container(
                horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
            )
            with bar:
                goal = address.tabs("goal", {"se": "Measure the rate", "power": "Detect ageing"})
                control, usual = _GOALS[goal]
                value = parse_assignments([f"{goal}={address.get(goal) or usual}"])[goal]
                if not (is_number(value) and 0 < value < 1):
                    raise InputError(f"{goal} = {value}: give a number between 0 and 1.")
                address.slider(control, value, width=300)
            scenario = setup.scenario.to_toml()
            view = show.ask(trials.plan, scenario, {goal: value}, slow=setup.sampled)
            show.headline(view.sentences, top)
            show.pictures(view)
            show.notes(view, folded=bool(view.pictures))
            with st.expander("The plan as a table", type="compact"):
                show.table(view.tables["Plan"][_COLUMNS])
            with bar:
                show.downloads(view, {FILE: scenario}, setup.command("plan", f"--{goal}", value))
