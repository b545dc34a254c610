"""What runs in the browser. The cohort's files serve the static site and the explorer alike."""

from importlib.util import find_spec
from pathlib import Path

COHORT = ("elements.js", "meadow.js", "plot.js", "cohort.js")
"""The scripts that play a cohort, in the order in which they need each other."""
SITE = (
    *COHORT,
    "cohort.css",
    "index.html",
    "icon.svg",
    "course.css",
    "charts.js",
    "lesson.js",
    "course.js",
)
_FONTS = {"sans.woff2": "SourceSansVF-Upright*", "serif.woff2": "SourceSerifVariable-Roman*"}


def fonts() -> dict[str, bytes]:
    """The explorer's typefaces, which come with Streamlit and carry their own open licence.

    Where one is not found, the site falls back on the reader's own.
    """
    package = find_spec("streamlit")
    folder = Path((package and package.origin) or __file__).parent / "static"
    found = {name: next(folder.rglob(pattern), None) for name, pattern in _FONTS.items()}
    return {name: path.read_bytes() for name, path in found.items() if path}


def read(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
