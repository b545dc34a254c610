"""The class view: predictions as they tally up, and the students' estimates in one pile."""

from html import escape

import streamlit as st

from apps.classroom.room import ROOM
from apps.course.lesson import Lesson
from apps.course.setups import built_in
from apps.explorer import trials
from apps.explorer.frame import Folders, is_teacher
from apps.explorer.screens.lessons import course_in
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from simlab.scenario.loading import built_in_scenarios

_EVERY_SECONDS = 2
_VIEWS = {"predictions": "Predictions", "studies": "Field studies"}


def draw(folders: Folders) -> None:
    address = Address("teacher", public=False)
    if not is_teacher():
        how = "It opens with the link that simlab app printed when it began to serve the class."
        show.headline(["This page is the teacher's.", how])
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if (view := address.tabs("view", _VIEWS)) == "predictions":
            lessons = course_in(folders)
            titles = {name: f"{n}. {one.title}" for n, (name, one) in enumerate(lessons.items(), 1)}
            titles = {"": "The lesson last answered"} | titles
            chosen = address.select("lesson", "Lesson", titles, label_visibility="collapsed")
        else:
            _choose_population()
        with st.popover("Reset"):
            st.button("Forget every answer", type="primary", on_click=ROOM.reset)
    if view == "predictions":
        _predictions(lessons, chosen)
    else:
        _studies()


def _choose_population() -> None:
    names = list(built_in_scenarios())
    st.session_state["population"] = ROOM.round.scenario
    st.selectbox(
        "Population. Choosing one starts a new round.",
        names,
        format_func=lambda name: built_in(name).title,
        key="population",
        on_change=lambda: ROOM.new_round(st.session_state["population"]),
        label_visibility="collapsed",
    )
    st.button("New round", on_click=lambda: ROOM.new_round(ROOM.round.scenario))


@st.fragment(run_every=_EVERY_SECONDS)
def _predictions(lessons: dict[str, Lesson], chosen: str) -> None:
    name = chosen or ROOM.latest_lesson
    if name not in lessons:
        show.headline(["No predictions yet.", "They tally up here as students choose in Lessons."])
        return
    question, votes = lessons[name].prediction, ROOM.tally(name)
    total = sum(votes[number] for number in range(1, len(question.choices) + 1))
    show.headline([question.ask, f"{total} {'has' if total == 1 else 'have'} predicted."])
    bars = st.empty()
    revealed = st.toggle("Show the answer", key=f"answer to {name}")
    rows = [
        f"<tr><th scope='row'>{escape(choice)}"
        f"{' <strong>✓ The answer</strong>' * (revealed and number == question.answer)}</th>"
        f"<td><div style='width: {votes[number] / max(total, 1):.1%}'></div></td>"
        f"<td>{votes[number]}</td></tr>"
        for number, choice in enumerate(question.choices, start=1)
    ]
    bars.html(f'<div class="tally"><table>{"".join(rows)}</table></div>')
    if revealed:
        show.text(question.why)


@st.fragment(run_every=_EVERY_SECONDS)
def _studies() -> None:
    scenario, rows = built_in(ROOM.round.scenario), ROOM.studies()
    if not rows:
        lead = "Estimates pile up here as students run theirs on the page “Class study”."
        show.headline(["No field studies yet.", lead])
        return
    with show.explained():
        view = show.ask(trials.pooled, rows, scenario.to_toml(), private=True)
        show.headline(view.sentences)
        show.pictures(view)
