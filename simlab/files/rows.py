"""Records as a file holds them, and the steps from there to CaptureData that all layouts share."""

import keyword
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simlab.data.capture import NEVER, CaptureData
from simlab.files.cell_text import each
from simlab.files.request import Request, key
from simlab.files.table import is_number
from simlab.support.arrays import Array
from simlab.support.errors import InputError, shorten, some, suggest
from simlab.support.sizes import MAX_COUNT, check_size

FORMULA_VARIABLES = ("age", "year", "cohort", "first", "since_marking", "hidden", "onset")
_LISTED = 25


@dataclass
class Records:
    """What a file says, possible or not.

    Attributes:
        lines: Where each record stands in the file.
        rows: Arguments of CaptureData that hold a value for each record.
        study: Its other arguments.
        covariates: By the names that the file gives them.
        faults: For each thing that cannot happen, the records in which it does.
        histories: As written, to name a record that has no other name.
    """

    lines: Array
    rows: dict[str, Array]
    study: dict[str, Any] = field(default_factory=dict)
    covariates: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, Array] = field(default_factory=dict)
    histories: Array | None = None

    def take(self, chosen: Array) -> "Records":
        """These records alone, by mask or by position."""
        if chosen.dtype == bool and chosen.all():
            return self
        rows, covariates, faults = (
            {name: values[chosen] for name, values in columns.items()}
            for columns in (self.rows, self.covariates, self.faults)
        )
        written = None if self.histories is None else self.histories[chosen]
        return Records(self.lines[chosen], rows, dict(self.study), covariates, faults, written)

    def counted(self, counts: Array) -> "Records":
        """Give each record its count, in which a minus sign means removed at the last sighting."""
        self.rows["count"] = np.abs(counts)
        self.rows["removed"] = self.rows.get("removed", False) | (counts < 0)
        return self.take(counts != 0)


def span(seen: Array) -> tuple[Array, Array]:
    """The first and last true column of each row, or NEVER."""
    ever = seen.any(axis=1)
    last = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    return np.where(ever, seen.argmax(axis=1), NEVER), np.where(ever, last, NEVER)


def finish(records: Records, request: Request, *, rename: bool = True) -> CaptureData:
    """Apply the options that every layout takes, and check what is left."""
    animals, occasions = records.rows["sightings"].shape
    check_size(animals, occasions, what=request.name)
    if occasions < 2:
        raise request.fault("capture data need at least two occasions, and this has one.")
    names = _formula_names(records, request) if rename else {k: k for k in records.covariates}
    records = _possible(_kept(records, request, names), request)
    if animals and not len(records.lines):
        raise request.fault("no animal is left to read.")
    if not animals and rename:
        raise request.fault("it holds no animals: every count is 0.")
    if (huge := records.rows.get("count", np.zeros(1)) > MAX_COUNT).any():
        problem = f"the count is past the limit of {MAX_COUNT:,}. Is that column a count?"
        raise request.fault(problem, records.lines[huge.argmax()])
    _set_times(records, request, occasions)
    _set_ages(records, request, names)
    if "death" in records.rows and "removed" in records.rows:
        records.rows["removed"] = records.rows["removed"] & (records.rows["death"] == NEVER)
    covariates = {names[name]: values for name, values in records.covariates.items()}
    if covariates:
        request.note(f"Covariates: {some(covariates, 20)}.")
    fields: dict[str, Any] = records.study | records.rows
    try:
        return CaptureData(**fields, covariates=covariates, notes=request.notes)
    except InputError as error:
        raise request.fault(str(error)) from None


def _formula_names(records: Records, request: Request) -> dict[str, str]:
    """A name for each covariate that a formula can use, whatever the header's case and spaces."""
    names: dict[str, str] = {}
    for given in records.covariates:
        name = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", given).lower()).strip("_")
        if name in FORMULA_VARIABLES:
            name += "_at_marking"
        if not name.isidentifier() or keyword.iskeyword(name):
            name = f"x_{name}" if f"x_{name}".isidentifier() else "x"
        while name in names.values():
            name += "_2"
        if key(name) != key(given):
            request.note(f'Column "{given}" is called {name} in formulas.')
        names[given] = name
    return names


def _covariate(request: Request, option: str, given: str, names: dict[str, str]) -> str:
    """The file's name for the covariate that an option names in either way."""
    by_new = {key(new): old for old, new in names.items()}
    return by_new.get(key(given)) or request.find(option, given, list(names))


def _holds(values: Array, wanted: str) -> Array:
    if values.dtype != object:
        return values == (float(wanted) if is_number(wanted) else np.nan)
    exact = values == wanted
    return exact if exact.any() else each(values, lambda v: v.lower() == wanted.lower(), bool)


def _matching(request: Request, option: str, name: str, values: Array, wanted: str) -> Array:
    found = _holds(values, wanted)
    if not found.any():
        levels = [
            f"{v:g}" if isinstance(v, float) else v for v in pd.unique(values)[:30] if v != ""
        ]
        problem = f'--{option}: no animal has "{wanted}" as its {name}. {suggest(wanted, levels)}'
        raise request.ask(option, problem, choices=levels, keys=[name])
    return found


def _kept(records: Records, request: Request, names: dict[str, str]) -> Records:
    kept = np.ones(len(records.lines), bool)
    for given, wanted in request.options.keep.items():
        name = _covariate(request, "keep", given, names)
        values = records.covariates[name]
        kept &= np.any([_matching(request, "keep", name, values, one) for one in wanted], axis=0)
    if request.options.keep:
        count = records.rows.get("count", np.ones(len(kept)))
        rule = " and ".join(f"{k} {' or '.join(v)}" for k, v in request.options.keep.items())
        request.note(f"Kept {count[kept].sum():,.0f} of {count.sum():,.0f} animals: {rule}.")
    return records.take(kept)


def _possible(records: Records, request: Request) -> Records:
    """Refuse impossible records by line and animal, or drop them if asked to."""
    rows = records.rows
    first, last = span(rows["sightings"] > 0)
    death = rows.get("death", np.full(len(first), NEVER))
    dead = death != NEVER
    unmarked = (first == NEVER) & ("birth_bounds" not in rows and "death_bounds" not in rows)
    faults = {
        "never seen": unmarked & ~dead,
        "dead but never released": dead & (unmarked | (first >= death)),
        "seen after death": dead & (last >= death),
    }
    for fault, where in records.faults.items():
        faults[fault] = faults.get(fault, False) | where
    impossible = np.any(list(faults.values()), axis=0)
    if not impossible.any():
        return records
    listed = []
    for row in np.flatnonzero(impossible)[:_LISTED]:
        written = records.histories
        history = "no name" if written is None else f"history {written[row]}"
        animal = f"animal {rows['ids'][row]}" if "ids" in rows else history
        reasons = ", ".join(fault for fault, where in faults.items() if where[row])
        listed.append(f"line {records.lines[row]}, {shorten(animal, 80)}: {reasons}")
    total = int(impossible.sum())
    listed += [f"and {total - _LISTED:,} more"] * (total > _LISTED)
    what = f"{total:,} impossible record{'s' * (total > 1)}"
    if not request.options.drop_impossible:
        listing = "".join(f"\n  {entry}" for entry in listed)
        problem = f"{what}.{listing}\nCorrect the file, or read the rest with --drop-impossible."
        raise request.ask("drop_impossible", problem, choices=[True])
    request.note(f"Dropped {what}: {'; '.join(listed)}.")
    return records.take(~impossible)


def _set_times(records: Records, request: Request, occasions: int) -> None:
    times = request.options.times
    if request.options.first_interval is not None:
        records.study["first_interval"] = request.options.first_interval
    if not times:
        if "times" not in records.study:
            request.note("Occasions are taken to be a year apart; --times gives their dates.")
        return
    if {"birth_bounds", "death_bounds", "follow_up"} & records.rows.keys():
        raise request.fault("it gives its own calendar times. Leave out --times.")
    if len(times) not in (1, occasions):
        problem = f"--times gives {len(times)} times for {occasions} occasions."
        raise request.ask("times", f"{problem} Give one for each, or the first year alone.")
    records.study["times"] = times if len(times) > 1 else times[0] + np.arange(occasions)


def _set_ages(records: Records, request: Request, names: dict[str, str]) -> None:
    """Fill in the ages at marking that the file does not give."""
    age = records.rows.get("age", np.full(len(records.lines), np.nan))
    count = records.rows.get("count", np.ones(len(age)))
    if request.options.age is not None:
        given = _given_ages(records, request, names)
        if (np.abs(age - given) > 0).any():
            request.note("The file's own ages stand; --age fills in only the unknown ones.")
        age = records.rows["age"] = np.where(np.isnan(age), given, age)
    unknown = np.isnan(age)
    if unknown.all():
        column = next((name for name in names if key(name) == "age"), None)
        how = "--age 0 says that all were marked at birth"
        if column and records.covariates[column].dtype == object:
            how = f"--age VALUE=YEARS gives the age for a value of column {column}"
        elif column:
            how = f"--age {column} takes it from that column"
        request.note(f"No age at marking is given, so age means time since marking; {how}.")
    elif unknown.any():
        request.note(
            f"Age at marking is known for {count[~unknown].sum():,.0f} animals and unknown for "
            f"{count[unknown].sum():,.0f}."
        )


def _given_ages(records: Records, request: Request, names: dict[str, str]) -> Array:
    given = request.options.age
    if isinstance(given, str):
        if is_number(given):
            raise InputError(f"--age {given}: give years from 0 up.")
        name = _covariate(request, "age", given, names)
        ages = records.covariates[name]
        if ages.dtype == object:
            levels = [level for level in pd.unique(ages) if level]
            problem = f"column {name} holds {some(levels)}, not years. Say --age VALUE=YEARS."
            raise request.ask("age", problem, keys=levels[:30])
        if (ages < 0).any():
            line = records.lines[(ages < 0).argmax()]
            raise request.fault(f"the age in column {name} is below 0. Correct it.", line)
        return ages
    if not isinstance(given, dict):
        return np.full(len(records.lines), given, float)
    ages = np.full(len(records.lines), np.nan)
    for entry, years in given.items():
        column, _, value = entry.rpartition(":")
        holders = [k for k, values in records.covariates.items() if _holds(values, value).any()]
        of_age = [name for name in holders or names if "age" in key(name)]
        if not column and len(of_age or holders) != 1:
            problem = (
                f"--age {entry}={years:g}: name the column too, as in COLUMN:{entry}={years:g}"
            )
            raise request.ask("age", f"{problem}. The file has: {some(names) or 'none'}.")
        name = _covariate(request, "age", column, names) if column else (of_age or holders)[0]
        ages[_matching(request, "age", name, records.covariates[name], value)] = years
    return ages
