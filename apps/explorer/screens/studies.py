"""Studies that the command line saved: from the folder that the server was given, or a zip file."""

from pathlib import Path

import streamlit as st

from apps.course.views.stage import View
from apps.explorer import trials
from apps.explorer.frame import Folders
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address

_HOW = "simlab study hunting --out studies/hunting\nsimlab app --studies studies"


def draw(folders: Folders) -> None:
    address, top = Address("studies"), st.empty()
    left, right = st.columns([1, 3.2], gap="medium")
    found = _studies(folders.studies)
    with left:
        choosing = st.container()
        file = st.file_uploader("Open a study's folder, zipped", "zip")
    if not (file or found):
        show.headline(["Look into a saved study.", "None is open yet."], top)
        with right:
            show.text("Save one from the command line. Then serve its folder, or upload it zipped.")
            st.code(_HOW, language=None, wrap_lines=True)
        return
    with show.explained(top):
        with choosing:
            source: Path | bytes
            if file:
                source, changed = file.getvalue(), 0.0
            else:
                folder = found[address.select("study", "Study", {n: n for n in found}, afresh=True)]
                source, changed = folder, max(path.stat().st_mtime for path in folder.iterdir())
            chosen = address.get("estimand"), address.whole("point", 0, 10_000)
            view, choices = show.ask(
                trials.saved, source, changed, *chosen, slow=True, private=bool(file)
            )
            if len(choices["estimand"]) > 1:
                address.select("estimand", "Estimand", {name: name for name in choices["estimand"]})
            if len(choices["point"]) > 1:
                points = {str(number): point for number, point in enumerate(choices["point"])}
                address.select("point", "Point of the sweep", points)
        show.headline(view.sentences, top)
        with right:
            pictures = dict(zip(choices["chart"], view.pictures, strict=True))
            with st.container(horizontal=True, horizontal_alignment="distribute"):
                tabs = {name: name.replace("-", " ").capitalize() for name in (*pictures, "table")}
                name = address.tabs("view", tabs)
                show.downloads(view)
            if name in pictures:
                show.picture(pictures[name])
                return
            show.table(view.tables["Headline"])
            problems = view.tables["Problems"].to_dict("records")
            said = "{estimator}: {fits:,} {status}. In replicate {replicate}: {note}"
            show.notes(View(notes=[said.format_map(row) for row in problems]), folded=False)


def _studies(folder: Path | None) -> dict[str, Path]:
    """The folder itself, or those just inside it. A URL picks among these and names no path."""
    if folder is None:
        return {}
    manifests = [*folder.glob("study.json"), *sorted(folder.glob("*/study.json"))]
    return {manifest.parent.name: manifest.parent for manifest in manifests}
