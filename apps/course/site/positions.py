"""A lesson worked out beforehand at every position of its sliders, and packed for the browser."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from apps.course.lesson import Lesson
from apps.course.views import panels
from apps.course.views.stage import Picture
from simlab import InputError

MOST_POSITIONS = 1000
_WORTH_SHARING = 24
"""Characters of JSON from which a part is stored once, however many positions have it."""

Moved = dict[str, float]
Position = dict[str, Any]


def stops(lesson: Lesson) -> list[list[float]]:
    """Each slider's stops. The finest sliders are thinned until there are few enough positions."""
    counts = [min(slider.size, MOST_POSITIONS) for slider in lesson.sliders]
    while math.prod(counts) > MOST_POSITIONS:
        counts[counts.index(max(counts))] -= 1
    return [slider.stops(most) for slider, most in zip(lesson.sliders, counts, strict=True)]


def grid(lesson: Lesson) -> list[Moved]:
    """Every position, with the last slider running fastest."""
    keys = [slider.key for slider in lesson.sliders]
    return [dict(zip(keys, values, strict=True)) for values in product(*stops(lesson))]


def work_out(lesson: Lesson, positions: Sequence[Moved]) -> list[Position] | InputError:
    """This runs in a worker, so a fault of the lesson's is returned and not raised."""
    found = []
    for moved in positions:
        try:
            found.append(_position(lesson, moved))
        except InputError as error:
            where = ", ".join(f"{key} = {value:g}" for key, value in moved.items())
            return InputError(f"at {where}: {error}")
    return found


def _position(lesson: Lesson, moved: Moved) -> Position:
    view = panels.view(*lesson.panels_at(moved))
    reading = lesson.read(view, moved)
    if moved == lesson.stops(revealed=True) and not reading.as_predicted:
        raise InputError("prediction.holds is false where the sliders reveal the answer. Mend one.")
    return {
        "sentences": reading.sentences,
        "asPredicted": reading.as_predicted,
        "notes": list(dict.fromkeys(view.notes)),
        "cohort": view.cohort,
        "pictures": [_picture(picture) for picture in view.pictures],
    }


def _picture(picture: Picture) -> dict[str, Any]:
    table = pd.DataFrame() if picture.table is None else picture.table
    return {
        "title": picture.title,
        "animated": picture.animated,
        "spec": json.dumps(picture.for_a_screen()),
        "columns": {name: list(map(_cell, column.tolist())) for name, column in table.items()},
    }


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value


def packed(positions: Sequence[Position]) -> dict[str, Any]:
    """The positions as the site reads them: {"$": n} stands for item n of `parts`.

    Most of a position (a chart's layout, the ages, often the whole cohort) is like its neighbour's.
    """
    places: dict[str, int] = {}

    def share(value: Any) -> Any:
        if isinstance(value, Mapping):
            value = {key: share(item) for key, item in value.items()}
        elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = list(map(share, value))
        text = json.dumps(value, allow_nan=False)
        return value if len(text) < _WORTH_SHARING else {"$": places.setdefault(text, len(places))}

    shown = [
        share(one | {"pictures": [p for p in one["pictures"] if not p["animated"]]})
        for one in positions
    ]
    return {"positions": shown, "parts": list(map(json.loads, places))}
