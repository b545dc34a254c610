"""What every page has: its place in the menu, the style sheet, and a net under its faults."""

from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import streamlit as st

from apps.course import web
from apps.explorer.widgets.show import explained

PAGES = {
    "explore": "Explorer",
    "lessons": "Lessons",
    "data": "Your data",
    "planner": "Planner",
    "studies": "Saved studies",
    "glossary": "Glossary",
}
_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Folders:
    """The only folders that a visitor can see into. Whoever starts the server names them."""

    lessons: Path | None = None
    studies: Path | None = None


def page(name: str, folders: Folders) -> st.Page:
    run = partial(draw, name, folders)
    return st.Page(run, title=PAGES[name], url_path=name, default=name == "explore")


def draw(name: str, folders: Folders) -> None:
    with explained():
        import_module(f"apps.explorer.screens.{name}").draw(folders)


def site(folders: Folders) -> None:
    st.set_page_config(page_icon=web.read("icon.svg"), layout="wide")
    st.logo(str(Path(__file__).with_name("logo.svg")))
    st.html(f"<style>{_STYLE}</style>")
    st.navigation([page(name, folders) for name in PAGES], position="top").run()
