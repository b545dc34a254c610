"""A lesson: predict, see and play, then check."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from apps.classroom.room import ROOM
from apps.course import lesson as files
from apps.course.glossary import methods_of
from apps.course.lesson import Lesson, Question
from apps.course.setups import FILE, MOST_SEED, Setup
from apps.course.views import panels
from apps.course.views.stage import View
from apps.explorer.frame import Folders, student
from apps.explorer.widgets import scripts, show
from apps.explorer.widgets.address import Address
from simlab import InputError
from simlab.support.settings import parse_assignments

_UPLOADED = "uploaded"
_EVIDENCE, _TALK = "evidence", "talk"
"""The containers to which the focus goes when the button that had it vanishes."""


def draw(folders: Folders) -> None:
    address, lessons = Address("lessons"), _lessons(folders)
    stage, side = st.columns([2.5, 1], gap="medium")  # on a phone, the evidence comes first
    top = stage.container(key=_EVIDENCE)
    titles = {name: f"{n}. {one.title}" for n, (name, one) in enumerate(lessons.items(), start=1)}
    with side:
        name = address.select("lesson", "Lesson", titles, label_visibility="collapsed", afresh=True)
        talk = st.container(key=_TALK)
        scripts.focus_as_asked()
    lesson = lessons[name]
    guess = address.whole("guess", 0, len(lesson.prediction.choices))
    step = address.choice("step", ["predict", "explore", "check"]) if guess else "predict"
    revealed = step != "predict"
    if revealed:
        ROOM.reveal(student(), name)
    stops = lesson.stops(revealed=revealed)
    given = [f"{key}={address.get(key)}" for key in stops if revealed and address.get(key)]
    moved, as_predicted = stops | parse_assignments(given), False
    with stage, show.explained():
        setup, seed = lesson.setup(moved), address.whole("seed", 1, MOST_SEED)
        slow = setup.sampled or "studies" in lesson.show
        shown = lesson.panels_at(moved, seed)
        view = show.ask(panels.view, *shown, slow=slow, private=name == _UPLOADED)
        sentences, as_predicted = lesson.read(view, moved)
        show.headline(sentences if revealed else [lesson.question], top)
        _evidence(address, name, lesson, setup, view, revealed=revealed)
        with side:
            _extras(address, lesson, setup, view, seed)
    with talk:
        if step == "predict":
            _predict(address, lesson, name, guess)
        elif step == "explore":
            _explain(address, lesson, guess, as_predicted=as_predicted)
        else:
            _check(address, lesson, name, list(lessons))


def _evidence(
    address: Address, name: str, lesson: Lesson, setup: Setup, view: View, *, revealed: bool
) -> None:
    """The animals, the charts and the sliders, laid out as in the static site."""
    if view.cohort:
        scripts.cohort(view.cohort, f"cohort of {name}", revealed=revealed)
        sliders, charts = st.columns([10, 12], gap="medium")
        places = [sliders] * len(lesson.sliders)
    else:
        charts, places = st.container(), list(st.columns(len(lesson.sliders), gap="medium"))
    with charts:
        show.pictures(view)
    for place, slider in zip(places, lesson.sliders, strict=True):
        with place:
            if slider.values:
                address.stepper(slider, slider.values, setup.value(slider), disabled=not revealed)
            else:
                address.slider(slider, setup.value(slider), disabled=not revealed)


def _extras(address: Address, lesson: Lesson, setup: Setup, view: View, seed: int) -> None:
    if lesson.compares:
        show.definitions(methods_of(setup.scenario), "What these methods do", folded=True)
    show.notes(view)
    with st.container(horizontal=True, key="lesson_files"):
        command = setup.command("bias", *setup.sample_options(seed))
        show.downloads(view, {FILE: setup.scenario.to_toml()}, command)
        if st.button("Open a lesson"):
            _open_a_file(address)


def _lessons(folders: Folders) -> dict[str, Lesson]:
    own = st.session_state.get("own lesson")
    return course_in(folders) | ({_UPLOADED: own} if own else {})


def course_in(folders: Folders) -> dict[str, Lesson]:
    """The lessons that every visitor has."""
    lessons = {}
    for name, path in files.paths(folders.lessons).items():
        try:
            lessons[name] = files.load(path)
        except InputError as error:  # a file that is being edited must not close the others
            show.text(str(error), "problem")
    return lessons


@st.dialog("Open a lesson")
def _open_a_file(address: Address) -> None:
    with show.explained():
        file = st.file_uploader("A lesson file, for this tab alone", "toml", max_upload_size=1)
        if file:
            text = file.getvalue().decode("utf-8-sig", "replace")
            st.session_state["own lesson"] = files.parse(text, file.name)
            address.update({"lesson": _UPLOADED}, afresh=True)
            st.rerun()


def _predict(address: Address, lesson: Lesson, name: str, guess: int) -> None:
    def tally(choice: int) -> None:
        if name != _UPLOADED:
            ROOM.predict(student(), name, choice)

    show.text(lesson.story)
    _choices(address, "guess", lesson.prediction, guess, tally)
    reveal = {"step": "explore"}
    _button(address, "Reveal", reveal, _EVIDENCE, type="primary", disabled=not guess)
    if ROOM.is_open:
        show.text("Your teacher sees how many chose each answer, without names.", "small")


def _explain(address: Address, lesson: Lesson, guess: int, *, as_predicted: bool) -> None:
    """The prediction's answer and its reasons, but only while the charts bear them out."""
    question = lesson.prediction
    answer = question.choices[question.answer - 1]
    if not as_predicted:
        show.text(
            "This is no longer the world that you predicted. The heading says what is true here."
        )
        unmoved = dict.fromkeys(slider.key for slider in lesson.sliders)
        _button(address, "Put the sliders back", unmoved, _TALK)
    elif guess == question.answer:
        show.text(f"As you predicted: {answer}", "right")
    else:
        said = (
            f"You said: {question.choices[guess - 1]}",
            question.hint(guess),
            f"In fact: {answer}",
        )
        show.text("\n\n".join(filter(None, said)), "wrong")
    if as_predicted:
        show.text(question.why)
    _button(address, "Check yourself", {"step": "check"}, _TALK, type="primary")


def _check(address: Address, lesson: Lesson, name: str, names: list[str]) -> None:
    answer = address.whole("answer", 0, len(lesson.check.choices))
    _choices(address, "answer", lesson.check, answer)
    right = answer == lesson.check.answer
    if right:
        show.text(f"Right. {lesson.check.why}", "right")
        show.text(lesson.point, "point")
    elif answer:
        hint = lesson.check.hint(answer) or "Move the sliders, and try again."
        show.text(f"Not quite. {hint}", "wrong")
    with st.container(horizontal=True):
        _button(address, "Back", {"step": "explore"}, _TALK)
        if right:
            following = names[(names.index(name) + 1) % len(names)]
            label = "Start again" if following == names[0] else "Next lesson"
            _button(address, label, {"lesson": following}, _EVIDENCE, afresh=True, type="primary")


def _choices(
    address: Address,
    key: str,
    question: Question,
    chosen: int,
    on_choice: Callable[[int], None] = lambda choice: None,
) -> None:
    def changes(choice: int) -> dict[str, object]:
        on_choice(choice)
        return {key: choice, "step": "predict" if key == "guess" else "check"}

    show.text(question.ask, "ask")
    st.radio(
        show.literal(question.ask),
        range(1, len(question.choices) + 1),
        format_func=lambda number: show.literal(question.choices[number - 1]),
        label_visibility="collapsed",
        **address.tie(key, chosen or None, changes, shape=address.get("lesson")),
    )


def _button(
    address: Address,
    label: str,
    changes: Mapping[str, object],
    focus: str,
    *,
    afresh: bool = False,
    **options: Any,
) -> None:
    def pressed() -> None:
        address.update(changes, afresh=afresh)
        scripts.move_focus(focus)

    st.button(label, on_click=pressed, **options)
