"""The `[sweep]` table: keys of a scenario, each with the values that it runs through."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from simlab.support.arrays import FrozenDict
from simlab.support.settings import BadKey, is_number, override, show

_MOST_POINTS = 10_000
_FIXED = ("sweep", "estimands", "format")


def tidy_sweep(given: Any) -> FrozenDict[list[Any]]:
    """The table with its keys dotted, whether or not they were quoted, and its values checked."""
    if not isinstance(given, Mapping):
        raise ValueError('give a table, with lines such as "survey.detection" = [0.3, 0.5].')
    sweep: dict[str, list[Any]] = {}
    for axis, values in _flat(given).items():
        values = values.tolist() if hasattr(values, "tolist") else values
        if not (isinstance(values, list | tuple | range) and len(values)):
            raise BadKey(axis, values, "give a list of values, as in [0.3, 0.5].")
        values = [value.tolist() if hasattr(value, "tolist") else value for value in values]
        if math.prod(map(len, [values, *sweep.values()])) > _MOST_POINTS:
            raise BadKey(axis, values, f"the grid has over {_MOST_POINTS:,} points. Use fewer.")
        if any(value in values[:index] for index, value in enumerate(values)):
            raise BadKey(axis, values, "give each value once.")
        for key in keys_of(axis):
            if not key or key.split(".")[0] in _FIXED:
                raise BadKey(axis, None, "this cannot be swept. Name a key of the world or survey.")
            if any(key in keys_of(other) for other in sweep):
                raise BadKey(axis, None, f"{key} is swept twice. Name it once.")
        sweep[axis] = values
    return FrozenDict(sweep)


def keys_of(axis: str) -> list[str]:
    """Keys that are named together, between commas, take the same value."""
    return [re.sub(r"\[(\d+)\]", r".\1", key.strip()) for key in axis.split(",")]


def cells(values: list[Any]) -> list[Any]:
    """An axis's values as a table shows them: all numbers, or else all text."""
    if all(map(is_number, values)):
        return values
    texts = [value if isinstance(value, str) else show(value) for value in values]
    return texts if len(set(texts)) == len(texts) else [f"{n}: {t}" for n, t in enumerate(texts, 1)]


def changed(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's table with dotted keys set. A key that is given one value is swept no more."""
    result = override(table, changes)
    if isinstance(result.get("sweep"), Mapping):
        pinned = tuple(f"{keys_of(key)[0]}." for key in changes)
        asked = {key.removeprefix("sweep.") for key in changes if key.startswith("sweep.")}
        result["sweep"] = dict(_without(_flat(result["sweep"]), pinned, asked))
    return result


def _without(
    sweep: Mapping[str, Any], pinned: tuple[str, ...], asked: set[str]
) -> Iterator[tuple[str, Any]]:
    for axis, values in sweep.items():
        if axis in asked:  # along with the changes, which it then varies
            yield axis, values
        elif free := [key for key in keys_of(axis) if not f"{key}.".startswith(pinned)]:
            yield ", ".join(free), values


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
