"""A student's own field study, which joins those of the class in the teacher's view."""

import streamlit as st

from apps.classroom.room import ROOM
from apps.course.glossary import methods_of
from apps.course.setups import Setup, built_in
from apps.course.views import field_studies
from apps.explorer import trials
from apps.explorer.frame import Folders, student
from apps.explorer.widgets import scripts, show
from apps.explorer.widgets.address import Address

_TOP = "evidence"


def draw(folders: Folders) -> None:
    Address("fieldwork", public=False)
    top = st.container(key=_TOP)
    scripts.focus_as_asked()
    current, number = ROOM.round, ROOM.number_of(student())
    setup = Setup(built_in(current.scenario), current.scenario, {})
    if number is None:
        lead = "Everyone studies the same kind of population, but meets other animals by chance."
        show.headline(["What will your own field study find?", lead], top)
        st.button("Run my field study", type="primary", on_click=_join)
    else:
        scenario = setup.scenario.to_toml()
        rows = show.ask(field_studies.replicate, scenario, current.seed, number, slow=setup.sampled)
        ROOM.hand_in(current, number, rows)
        view = show.ask(trials.own_study, rows, scenario)
        show.headline(view.sentences, top)
        with st.container(width=760):
            show.pictures(view)
        show.notes(view)
        st.button("Look for a new round", help="After your teacher has started one.")
    show.text("Your teacher sees the estimates of the whole class, without names.", "small")
    show.definitions(methods_of(setup.scenario), "What these methods do", folded=True)


def _join() -> None:
    ROOM.join(student())
    scripts.move_focus(_TOP)
