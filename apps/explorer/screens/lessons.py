"""A lesson: predict, see and play, then check."""

import streamlit as st

from apps.course import lesson as files
from apps.course.lesson import Lesson, Question
from apps.course.setups import FILE, MOST_SEED
from apps.course.views import panels
from apps.explorer.frame import Folders
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from apps.explorer.widgets.controls import start_again
from simlab import InputError
from simlab.support.settings import parse_assignments

_UPLOADED = "uploaded"


def draw(folders: Folders) -> None:
    address, top = Address("lessons"), st.empty()
    left, right = st.columns([1, 2.05], gap="medium")
    lessons = _lessons(folders)
    titles = {name: f"{n}. {one.title}" for n, (name, one) in enumerate(lessons.items(), start=1)}
    with left:
        name = address.select("lesson", "Lesson", titles, label_visibility="collapsed", afresh=True)
        lesson = lessons[name]
        guess = address.whole("guess", 0, len(lesson.prediction.choices))
        step = address.choice("step", ["predict", "explore", "check"]) if guess else "predict"
        if step == "predict":
            _predict(address, lesson, guess)
        elif step == "explore":
            _verdict(lesson.prediction, guess)
            _button(address, "Check yourself", step="check")
        else:
            _check(address, lesson, name, list(lessons))
    with right, show.explained():
        revealed = step != "predict"
        stops = lesson.stops(revealed=revealed)
        given = [f"{key}={address.get(key)}" for key in stops if revealed and address.get(key)]
        setup = lesson.setup(stops | parse_assignments(given))
        for column, slider in zip(
            st.columns(len(stops), gap="medium"), lesson.sliders, strict=True
        ):
            with column:
                address.slider(slider, setup.value(slider), disabled=not revealed)
        scenario = setup.scenario.to_toml()
        home = setup.at(lesson.stops(revealed=True)).to_toml()
        seed = address.whole("seed", 1, MOST_SEED)
        view = show.ask(
            panels.view,
            lesson.show,
            scenario,
            home,
            seed,
            slow=setup.sampled,
            private=name == _UPLOADED,
        )
        show.headline(view.sentences if revealed and view.sentences else [lesson.question], top)
        show.pictures(view)
        show.notes(view)
        with left, st.container(horizontal=True, key="lesson_files"):
            command = setup.command("bias", *setup.sample_options(seed))
            show.downloads(view, {FILE: scenario}, command)
            if st.button("Open a lesson"):
                _open_a_file(address)


def _lessons(folders: Folders) -> dict[str, Lesson]:
    paths = files.in_folder(files.BUILT_IN)
    paths |= files.in_folder(folders.lessons) if folders.lessons else {}
    lessons = {}
    for name, path in paths.items():
        try:
            lessons[name] = files.load(path)
        except InputError as error:  # a file that is being edited must not close the others
            show.text(str(error), "problem")
    own = st.session_state.get("own lesson")
    return lessons | ({_UPLOADED: own} if own else {})


@st.dialog("Open a lesson")
def _open_a_file(address: Address) -> None:
    with show.explained():
        file = st.file_uploader("A lesson file, for this tab alone", "toml", max_upload_size=1)
        if file:
            text = file.getvalue().decode("utf-8-sig", "replace")
            st.session_state["own lesson"] = files.parse(text, file.name)
            address.update({"lesson": _UPLOADED}, afresh=True)
            st.rerun()


def _predict(address: Address, lesson: Lesson, guess: int) -> None:
    show.text(lesson.story)
    _choices(address, "guess", lesson.prediction, guess)
    _button(address, "Reveal", disabled=not guess, step="explore")


def _check(address: Address, lesson: Lesson, name: str, names: list[str]) -> None:
    answer = address.whole("answer", 0, len(lesson.check.choices))
    _choices(address, "answer", lesson.check, answer)
    right = answer == lesson.check.answer
    if right:
        show.text(f"Right. {lesson.check.why}", "right")
    elif answer:
        show.text("Not quite. Move the sliders, and try again.", "wrong")
    with st.container(horizontal=True):
        st.button("Back", on_click=address.update, args=[{"step": "explore"}])
        if right and name != names[-1]:
            following = {"lesson": names[names.index(name) + 1]}
            st.button(
                "Next lesson",
                type="primary",
                on_click=lambda: address.update(following, afresh=True),
            )
        elif right:
            start_again(address)


def _choices(address: Address, key: str, question: Question, chosen: int) -> None:
    step = "predict" if key == "guess" else "check"
    show.text(question.ask, "ask")
    st.radio(
        show.literal(question.ask),
        range(1, len(question.choices) + 1),
        format_func=lambda number: show.literal(question.choices[number - 1]),
        label_visibility="collapsed",
        **address.tie(
            key, chosen or None, lambda new: {key: new, "step": step}, shape=address.get("lesson")
        ),
    )


def _verdict(question: Question, guess: int) -> None:
    answer = question.choices[question.answer - 1]
    if guess == question.answer:
        show.text(f"As you predicted: {answer}", "right")
    else:
        show.text(f"You said: {question.choices[guess - 1]}\n\nIn fact: {answer}", "wrong")
    show.text(question.why)


def _button(address: Address, label: str, *, disabled: bool = False, **changes: str) -> None:
    st.button(label, type="primary", disabled=disabled, on_click=address.update, args=[changes])
