"""The errors that simlab raises on purpose, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave is wrong. The message names the place, the value and the remedy."""


class Declined(InputError):
    """An estimator cannot work with these data. In a study this costs one row, not the run."""


def suggest(given: object, choices: Iterable[str]) -> str:
    """Name the valid choice nearest to `given`, and list them all."""
    names = list(choices)
    if not names:
        return "There is nothing to choose from here."
    by_case = {name.lower(): name for name in names}
    near = get_close_matches(str(given).lower(), by_case, n=1, cutoff=0.5)
    guess = f'Did you mean "{by_case[near[0]]}"? ' if near else ""
    return f"{guess}Choose from: {', '.join(names)}."


def shorten(value: object, width: int = 60) -> str:
    text = str(value)
    return text if len(text) <= width else f"{text[: width - 1]}…"


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few of some values, for a message."""
    listed = list(values)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(shorten, listed[:most])) + more
