"""Writing capture data, in simlab's own format or for another program."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.files.layouts import basta, census, ch, headed, mark, native
from simlab.support.errors import InputError, suggest
from simlab.support.safe_files import atomic

FORMATS = ("simlab", "inp", "live-dead", "headed", "ch", "basta", "census")
_BY_SUFFIX = {".csv": "simlab", ".inp": "inp"}


def write(
    data: CaptureData,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write capture data, and say in sentences what the format could not hold.

    Args:
        format: "simlab", "inp", "live-dead", "headed", "ch", "basta" or "census". By default
            .csv is simlab's own format, which holds everything, and .inp is MARK's.
        overwrite: Replace a file that exists.
    """
    format = format_for(path, format)
    writers: dict[str, Callable[[CaptureData, TextIO], list[str]]] = {
        "simlab": native.write,
        "inp": mark.write,
        "live-dead": mark.write_pairs,
        "headed": headed.write,
        "basta": basta.write,
        "census": census.write,
        "ch": partial(ch.write, commas=Path(path).suffix.lower() == ".csv"),
    }
    kept = (data.first != NEVER) | (format in ("simlab", "basta"))
    if not kept.any() or (format != "simlab" and not data.count[kept].any()):
        raise InputError(f"{path}: there are no animals to write.")
    with (
        atomic(path, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="") as out,
    ):
        said = writers[format](data.select(kept) if not kept.all() else data, out)
    if not kept.all():
        said.append(f"{data.count[~kept].sum():,.0f} animals that were never seen are left out.")
    if lost := [what for what, holders in _features(data) if format not in ("simlab", *holders)]:
        said.insert(0, f"The {format} format cannot hold: {'; '.join(lost)}.")
    return tuple(said)


def _features(data: CaptureData) -> list[tuple[str, tuple[str, ...]]]:
    """What these data have beyond sightings, each with the other formats that hold it."""
    coded, tables = ("inp", "headed", "ch"), ("basta", "census")
    numbered = np.array_equal(data.times, np.arange(1, data.occasions + 1))
    features = [
        (not np.isnan(data.age).all(), "ages at marking (give --age)", ("ch", *tables)),
        (not numbered, "the times of the occasions (give --times)", tables),
        (data.ids is not None, "the animals' names", ("ch", *tables)),
        (len(data.causes) > 1, "the different causes of death", (*coded, "census")),
        (len(data.kinds) > 1, "the different kinds of sighting", (*coded, "live-dead")),
        (data.removed.any(), "which animals were removed", (*coded, "live-dead", "census")),
        ((data.sightings == NOT_SURVEYED).any(), "missed surveys", (*coded, "live-dead")),
        (data.birth_bounds is not None, "bounds on birth", tables),
        (data.death_bounds is not None, "bounds on death", ("basta",)),
        (data.follow_up is not None, "exact times of entry and exit", ("census",)),
        (data.first_interval is not None, "the first interval (give --first-interval)", ()),
        (data.target != "natural", "which cause is the target", ()),
    ]
    return [(what, holders) for present, what, holders in features if present]


def format_for(path: str | os.PathLike[str], format: str | None = None) -> str:
    """The format in which a path would be written; refuses now what `write` would refuse."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: simlab writes no workbooks. Write a .csv, which opens as one.")
    if format is None and suffix not in _BY_SUFFIX:
        raise InputError(
            f"{path}: the name does not tell the format. End it in .csv or .inp, or give "
            f"--format, one of: {', '.join(FORMATS)}."
        )
    if format is not None and format not in FORMATS:
        raise InputError(f'There is no format "{format}". {suggest(format, FORMATS)}')
    return format or _BY_SUFFIX[suffix]
