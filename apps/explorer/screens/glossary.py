"""What the words and the methods' names mean."""

from apps.course import glossary
from apps.explorer.frame import Folders
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address


def draw(folders: Folders) -> None:
    Address("glossary")
    show.headline(["Glossary", "The words that the lessons use, and what each method does."])
    for heading, entries in glossary.sections().items():
        show.definitions(entries, heading)
