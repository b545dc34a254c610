"""Plain names for the methods, and the meanings of the words that the lessons use."""

import tomllib
from pathlib import Path

from simlab import Scenario
from simlab.charts.theme import NAMED

_FILE = tomllib.loads(Path(__file__).with_name("glossary.toml").read_text(encoding="utf-8"))
METHODS: dict[str, dict[str, str]] = _FILE["methods"]
"""By an estimator's name in simlab: its plain `name` and its `meaning`."""
WORDS: dict[str, str] = _FILE["words"]

Entry = tuple[str, str, str]
"""A term, its name in simlab if it has one, and its meaning."""


def plain(label: str) -> str:
    """A label with its code name put into words. The code name follows, to keep its colour."""
    if label in METHODS:
        return f"{METHODS[label]['name']} ({label})"
    if label.startswith(("HMM,", "HMM with")):
        name = METHODS["cause-specific-hmm"]["name"] + label.removeprefix("HMM")
        return f"{name} ({label})" if NAMED.search(f" ({label})") else name
    return label


def brief(label: str) -> str:
    """A label as a chart shows it."""
    return NAMED.sub("", plain(label))


def methods_of(scenario: Scenario) -> list[Entry]:
    """What each of a scenario's estimators does, under the label that its charts give it."""
    labels: dict[str, list[str]] = {}
    for entry in scenario.estimators:
        labels.setdefault(entry.use, []).append(brief(entry.name))
    known = (use for use in labels if use in METHODS)
    return [("; ".join(labels[use]), use, METHODS[use]["meaning"]) for use in known]


def sections() -> dict[str, list[Entry]]:
    """The whole glossary, by heading."""
    return {
        "Words": [(word, "", meaning) for word, meaning in WORDS.items()],
        "Methods": [(one["name"], use, one["meaning"]) for use, one in METHODS.items()],
    }
