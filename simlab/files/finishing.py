"""The steps from records to CaptureData that all layouts share."""

import keyword
import re
import unicodedata
from typing import Any

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.files import ages
from simlab.files.doubts import note_empty_occasions
from simlab.files.request import LISTED, Request, key
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import InputError, shorten, some
from simlab.support.sizes import MAX_COUNT, check_size

FORMULA_VARIABLES = ("age", "year", "cohort", "first", "since_marking", "hidden", "onset")


def finish(records: Records, request: Request, *, rename: bool = True) -> CaptureData:
    """Apply the options that every layout takes, and check what is left."""
    animals, occasions = records.rows["sightings"].shape
    check_size(animals, occasions, what=request.name)
    if occasions < 2:
        raise request.fault("capture data need at least two occasions, and this has one.")
    names = _formula_names(records, request) if rename else {k: k for k in records.covariates}
    records = _possible(_kept(records, request), request)
    if animals and not len(records.lines):
        raise request.fault("no animal is left to read.")
    if not animals and rename:
        raise request.fault("it holds no animals: every count is 0.")
    if (huge := records.count > MAX_COUNT).any():
        problem = f"the count is past the limit of {MAX_COUNT:,}. Is that column a count?"
        raise request.fault(problem, records.lines[huge.argmax()])
    if not records.times_given:
        set_times(records, request)
    note_empty_occasions(records, request)
    _set_ages(records, request)
    if "removed" in records.rows:
        records.rows["removed"] = records.rows["removed"] & ~records.dead
    covariates = {names[name]: values for name, values in records.covariates.items()}
    if covariates:
        request.note(f"Covariates: {some(covariates, 20)}.")
    fields: dict[str, Any] = records.study | records.rows
    try:
        return CaptureData(**fields, covariates=covariates, notes=request.notes)
    except InputError as error:
        raise request.fault(str(error)) from None


def set_times(records: Records, request: Request) -> None:
    times, occasions = request.options.times, records.rows["sightings"].shape[1]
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
    records.study["times"] = np.array(times) if len(times) > 1 else times[0] + np.arange(occasions)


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


def _kept(records: Records, request: Request) -> Records:
    kept = np.ones(len(records.lines), bool)
    for given, wanted in request.options.keep.items():
        name = ages.find_column(request, "keep", given, records.covariates)
        values = records.covariates[name]
        kept &= np.any([ages.holding(request, "keep", given, values, v) for v in wanted], axis=0)
    if request.options.keep:
        count = records.count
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
    for row in np.flatnonzero(impossible)[:LISTED]:
        written = records.histories
        history = "no name" if written is None else f"history {written[row]}"
        animal = f"animal {rows['ids'][row]}" if "ids" in rows else history
        place = "" if records.places is None else f"{records.places[row]}, "
        reasons = ", ".join(fault for fault, where in faults.items() if where[row])
        listed.append(f"{place}line {records.lines[row]}, {shorten(animal, 80)}: {reasons}")
    request.leave_out("record", listed, int(impossible.sum()), _loss(records, impossible))
    return records.take(~impossible)


def _loss(records: Records, dropped: Array) -> str:
    """What goes with the dropped records. To lose the dead above all would flatter survival."""
    count, dead = records.count, records.dead
    said = f"That leaves out {count[dropped].sum():,.0f} of {count.sum():,.0f} animals"
    if (lost := count[dropped & dead].sum()) == 0:
        return f"{said}."
    said += f", and {lost:,.0f} of the {count[dead].sum():,.0f} deaths"
    return said + (", so survival will look too high." if lost > count[dead].sum() / 4 else ".")


def _set_ages(records: Records, request: Request) -> None:
    """Fill in the ages at marking that the file does not give. Limits become bounds on birth."""
    rows, size = records.rows, len(records.lines)
    records.add_ages(rows.get("age", np.full(size, np.nan)))
    if request.options.age is not None and not records.ages_given:
        for given in ages.given_limits(request, records.covariates, records.lines).values():
            own = rows["age_limits"]
            if ((own[:, 0] == own[:, 1]) & (np.abs(own[:, 0] - given[:, 0]) > 0)).any():
                request.note("The file's own ages stand; --age fills in only the unknown ones.")
            records.add_ages(*given.T)
    least, most = rows.pop("age_limits").T
    known = least == most
    rows["age"] = np.where(known, least, np.nan)
    if (bounded := ~known & ~(np.isnan(least) & np.isnan(most))).any():
        _bound_births(records, bounded, least, most)
        request.note(
            f"The ages of {records.count[bounded].sum():,.0f} animals are known only within "
            "bounds. bayes-imputation uses those; to other estimators the ages are unknown."
        )
    elif not known.any():
        request.note(
            f"No age at marking is given, so age means time since marking; {_how(records)}."
        )
    if known.any() and not known.all():
        request.note(
            f"Age at marking is known for {records.count[known].sum():,.0f} animals and "
            f"unknown for {records.count[~known].sum():,.0f}."
        )


def _bound_births(records: Records, bounded: Array, least: Array, most: Array) -> None:
    sightings = records.rows["sightings"]
    times = np.asarray(records.study.get("times", np.arange(1.0, sightings.shape[1] + 1)))
    marked = times[span(sightings > 0)[0]]
    if "follow_up" in records.rows:
        marked = records.rows["follow_up"][:, 0]
    own = records.rows.get("birth_bounds", np.full((len(marked), 2), np.nan))
    new = bounded & np.isnan(own).all(axis=1)
    records.rows["birth_bounds"] = np.where(
        new[:, None], np.column_stack([marked - most, marked - least]), own
    )


def _how(records: Records) -> str:
    column = next((name for name in records.covariates if key(name) == "age"), None)
    if column is None:
        return "--age 0 says that all were marked at birth"
    if ages.limits_in(records.covariates[column]) is None:
        return f"--age VALUE=YEARS gives the age for a value of column {column}"
    return f"--age {column} takes it from that column"
