"""A visitor's files: how they are read, and what can be asked of them. This runs in a worker."""

import io
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.course.views.stage import Picture, View
from simlab import CaptureData, InputError
from simlab.analysis.search.assumptions import allowed
from simlab.analysis.search.setting import Setting
from simlab.charts.lexis import data_chart
from simlab.data.summary import summarise
from simlab.files.options import flag

_MOST_VALUES = 30


@dataclass(frozen=True)
class Upload:
    """Files by name and content, and the options of `simlab.read` that settle them.

    Attributes:
        about: For a simulated example, a sentence on where it comes from.
    """

    files: tuple[tuple[str, bytes], ...]
    options: Mapping[str, Any]
    about: str = ""

    @property
    def name(self) -> str:
        return ", ".join(name for name, _ in self.files)

    def read(self) -> CaptureData:
        opened = [io.BytesIO(content) for _, content in self.files]
        for file, (name, _) in zip(opened, self.files, strict=True):
            file.name = name
        return simlab.read(opened, **self.options)

    def command(self, verb: str, *more: str) -> str:
        """A command that reads the files in the same way."""
        names = (name for name, _ in self.files)
        return shlex.join(["simlab", verb, *names, *self._flags(), *more])

    def _flags(self) -> Iterator[str]:
        for option, value in self.options.items():
            if value is True:
                yield flag(option)
            elif option in ("times", "covariates"):
                yield from (flag(option), str(value))
            else:
                for entry in entries(value):
                    yield from (flag(option), entry)


def entries(value: Any) -> list[str]:
    """An option's value as the texts that the command line would take, such as "2=hunting"."""
    if isinstance(value, Mapping):
        return [f"{key}={one}" for key, values in value.items() for one in entries(values)]
    values = value if isinstance(value, list) else [value]
    return [f"{one:g}" if isinstance(one, float) else str(one) for one in values]


@dataclass(frozen=True)
class Reading:
    """How an upload was read, and the choices that its analysis offers.

    Attributes:
        columns: The values of each covariate; none where they are too many to list.
        covariates: Those that mortality may depend on.
        adult_ages: The ages from which a slope may run.
        causes: The causes whose ageing may be asked about, the usual one first.
        knowable: The keys of outside knowledge, each with its least and greatest value.
    """

    view: View
    has_ages: bool
    columns: dict[str, list[str]]
    covariates: list[str]
    adult_ages: list[float]
    causes: list[str]
    knowable: dict[str, tuple[float, float]]


def describe(upload: Upload) -> Reading:
    data = upload.read()
    setting = Setting.of(data, None, None)
    return Reading(
        _summary(data),
        setting.has_ages,
        {name: _values(column) for name, column in data.covariates.items()},
        list(_usable_covariates(data)),
        setting.ladder[:-1].tolist() if setting.has_ages else [],
        list(dict.fromkeys([data.target, *data.causes])),
        allowed(setting),
    )


def _summary(data: CaptureData) -> View:
    summary = summarise(data)
    counts = summary.counts
    causes = ", ".join(f"{count:,.0f} {cause}" for cause, count in summary.causes.items())
    sentences = [
        f"{counts['animals']:,.0f} animal{'s' * (counts['animals'] != 1)} over {data.occasions} "
        f"occasions, {counts['recoveries']:,.0f} of them reported dead.",
        f"{counts['sightings']:,.0f} sightings; {counts['removed']:,.0f} animals removed; "
        f"{counts['unknown_age']:,.0f} of unknown age." + (f" Deaths: {causes}." if causes else ""),
    ]
    tables = {
        "First records": data.select(np.arange(min(len(data.count), 6))).table(),
        "By occasion": summary.by_occasion,
        "By age": summary.at_risk,
        "Covariates": summary.covariates,
        "m-array": summary.m_array,
        "Moves": summary.moves,
    }
    tables = {name: table for name, table in tables.items() if len(table)}
    pictures = [Picture.of("", data_chart(data))] if counts["sightings"] else []
    return View(sentences, pictures, tables, list(data.notes))


def _values(column: np.ndarray) -> list[str]:
    values = sorted(value for value in pd.Series(column).dropna().unique() if value != "")
    return entries(values) if len(values) <= _MOST_VALUES else []


def _usable_covariates(data: CaptureData) -> Iterator[str]:
    for name in data.covariates:
        with suppress(InputError):
            Setting.of(data, None, name)
            yield name
