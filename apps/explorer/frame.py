"""What every page has: its place in the menu, the style sheet, and a net under its faults."""

import secrets
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import streamlit as st

from apps.classroom.room import ROOM
from apps.course import web
from apps.explorer.widgets.show import explained

PAGES = {
    "explore": "Explorer",
    "lessons": "Lessons",
    "mystery": "Mystery",
    "atlas": "Atlas",
    "data": "Your data",
    "planner": "Planner",
    "studies": "Saved studies",
    "glossary": "Glossary",
}
_OF_A_CLASS = {"fieldwork": "Class study", "teacher": "Class view"}
"""The pages that are there only while a class is served. Students' menus lack the second."""
_STYLE = "".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("style.css", "pages.css")
)


@dataclass(frozen=True)
class Folders:
    """The only folders that a visitor can see into. Whoever starts the server names them."""

    lessons: Path | None = None
    studies: Path | None = None


def page(name: str, folders: Folders) -> st.Page:
    run = partial(draw, name, folders)
    listed = name != "teacher" or is_teacher()
    return st.Page(
        run,
        title=(PAGES | _OF_A_CLASS)[name],
        url_path=name,
        default=name == "explore",
        visibility="visible" if listed else "hidden",
    )


def student() -> str:
    """A token for this browser tab, which says nothing of who is at it."""
    return st.session_state.setdefault("student", secrets.token_hex(8))


def is_teacher() -> bool:
    """Whether this tab came by the teacher's link.

    The secret moves from the URL into the session, since the class view goes on a projector.
    """
    if "key" in st.query_params:
        st.session_state["teacher's secret"] = st.query_params.pop("key")
    return ROOM.admits(st.session_state.get("teacher's secret", ""))


def draw(name: str, folders: Folders) -> None:
    with explained():
        import_module(f"apps.explorer.screens.{name}").draw(folders)


def site(folders: Folders) -> None:
    st.set_page_config(page_icon=web.read("icon.svg"), layout="wide")
    st.logo(str(Path(__file__).with_name("logo.svg")))
    st.html(f"<style>{_STYLE}</style>")
    names = [*PAGES, *(_OF_A_CLASS if ROOM.is_open else ())]
    st.navigation([page(name, folders) for name in names], position="top").run()
