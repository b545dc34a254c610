"""BaSTA's capture-recapture tables: an animal a row, its birth and death years, a column a year.

The birth year holds no sighting, so a birth inside the study is a marking at birth. The death
year is the first occasion on which the animal was dead, unless it was seen in that year.
"""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.files import cell_text, doubts
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import holds_dates
from simlab.files.columns.roles import find_roles, named, unused
from simlab.files.columns.table import Table
from simlab.files.histories.symbols import Alphabet
from simlab.files.layouts import matrix, occasions
from simlab.files.layouts.other_columns import doubt_other_columns
from simlab.files.request import argument
from simlab.files.rows import Records, span
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.sizes import check_size

_ROLES = {
    "id": usual.ID[:-1],
    "birth": ("birth(year)?|yearofbirth|born",),
    "death": ("death(year)?|yearofdeath|died",),
    **{
        f"{end}_{event}": (f"{end}{event}(year)?",)
        for event in ("birth", "death")
        for end in ("min", "max")
    },
}


def recognises(names: Sequence[str]) -> bool:
    return bool(named(names, _ROLES["birth"]) and occasions.numbered(names))


def fits(table: Table, years: Sequence[str]) -> bool:
    """Whether a table with these occasions has years of birth or death, as BaSTA's do."""
    given = table.request.columns
    events = [*named(table.names, _ROLES["birth"]), *named(table.names, _ROLES["death"])]
    if not occasions.numbered(years) or any(holds_dates(table, name) for name in events):
        return False
    if any(
        given.get(role, "none") != "none" for role in given if role.startswith(("min_", "max_"))
    ):
        return True
    if named(table.names, _ROLES["birth"]):
        return given.get("birth") != "none" and not {"fate", "cause", "count", "age"} & given.keys()
    named_by_user = given.get("birth", "none") != "none" and given.keys() <= _ROLES.keys()
    return named_by_user and not any(
        holds_dates(table, k) for k in table.names if k in given.values()
    )


def read(table: Table) -> Records:
    request = table.request
    roles = find_roles(table, {**_ROLES, "occasions": ()}, "birth")
    names = occasions.find(table, unused(table, roles), in_years=True)
    years = dict(zip(names.names, map(int, names.times or ()), strict=False))
    if len(set(years.values())) < len(names.names):
        raise request.fault("no columns are named by year, as in 2001 or X2001. Name them so.")
    table.refuse_errors(roles[role] for role in roles if "death" in role)
    table = matrix.without_sums(table, names.names)
    doubts.doubt_years(np.array(names.times), request)
    if "id" not in roles and table.names[0] not in (*years, *roles.values(), ""):
        roles["id"] = table.names[0]
    times = np.arange(min(years.values()), max(years.values()) + 1.0)
    check_size(len(table.lines), len(times), what=request.name)
    sightings = _sightings(table, years, times)
    first, last = (np.where(at == NEVER, np.nan, times[at]) for at in span(sightings > 0))
    birth, born_from, born_to = _event(table, roles, "birth")
    death, died_from, died_to = _event(table, roles, "death")

    at_birth = (birth >= times[0]) & (birth <= times[-1])
    sightings[at_birth, (birth[at_birth] - times[0]).astype(int)] = 1
    marked = np.where(at_birth, birth, first)
    alive_until = np.fmax(last, marked)
    dead_by = np.fmax(death, np.where(np.isnan(death), np.nan, alive_until + 1))
    reported = (dead_by > times[0]) & (dead_by <= times[-1])
    age = marked - np.where(born_from == born_to, born_from, np.nan)
    records = Records(
        table.lines,
        {
            "sightings": sightings,
            "age": age,
            "death": np.where(reported, dead_by - times[0], NEVER).astype(int),
            "cause": np.where(reported, 0, NEVER),
        },
        {"times": times},
        table.others(*roles.values(), *years),
    )
    if "death" not in roles:
        doubt_other_columns(records, table, list(records.covariates), aged=True)
    unborn = np.isnan(born_from) & np.isnan(born_to)
    records.faults = {
        "seen before birth": first < born_from,
        "seen after death": last > died_to,
        "dead before birth": died_to < born_from,
        "born after the last occasion": born_from > times[-1],
        "never seen": np.isnan(marked) & unborn & np.isnan(death),
        "dead but never released": np.isnan(marked) & unborn & ~np.isnan(death),
        "earliest year after the latest": (born_from > born_to) | (died_from > died_to),
    }
    if (np.isnan(age) & ~unborn).any():
        records.rows["birth_bounds"] = np.column_stack([born_from, born_to])
    if (~reported & ~(np.isnan(died_from) & np.isnan(died_to))).any():
        earliest = np.maximum(died_from - 1, np.nan_to_num(alive_until, nan=-np.inf))
        latest = np.maximum(died_to, np.nan_to_num(alive_until + 1, nan=-np.inf))
        records.rows["death_bounds"] = np.column_stack([earliest, latest])
    if "id" in roles:
        records.rows["ids"] = table.labels(roles["id"])
    if not np.isnan(death).all() or request.options.dead:
        records.study["causes"] = [request.unstated_cause("death")]
    for rows, sentence in (
        (at_birth, "Born during the study, and so counted as marked at birth"),
        (np.isnan(marked) & ~unborn, "Never seen, and kept with their year of birth alone"),
        (dead_by > death, "Alive in their death year, and so counted dead on the next occasion"),
        (dead_by > times[-1], "Dead after the last occasion, which is kept as bounds on death"),
    ):
        if rows.any():
            request.note(f"{sentence}: {rows.sum():,}.")
    return records


def _sightings(table: Table, years: dict[str, int], times: Array) -> Array:
    codes = matrix.coded(table, list(years), Alphabet(table.request))
    sightings = np.full((len(codes), len(times)), NOT_SURVEYED, np.int8)
    for column, (name, year) in zip(codes.T, years.items(), strict=True):
        table.refuse(~np.isin(column, list(b"01.")), name, "must be 0 or 1")
        at = year - int(times[0])
        sightings[:, at] = np.where(column == ord("."), NOT_SURVEYED, column == ord("1"))
    if len(years) < len(times):
        table.request.note("Years that have no column count as not surveyed.")
    return sightings


def _event(table: Table, roles: dict[str, str], event: str) -> tuple[Array, Array, Array]:
    """The year of birth or death, and the earliest and latest it can be. Unknown is 0 or NA."""

    def years(role: str) -> Array:
        if role not in roles:
            return np.full(len(table.lines), np.nan)
        values = table.numbers(roles[role])
        table.refuse((values % 1 > 0) | (np.abs(values) > 9999), roles[role], "is not a year")
        return np.where(values == 0, np.nan, values)

    known, earliest, latest = years(event), years(f"min_{event}"), years(f"max_{event}")
    outside = (known < earliest) | (known > latest)  # crossed bounds make the record impossible
    earliest, latest = (np.where(np.isnan(known), bound, known) for bound in (earliest, latest))
    return known, earliest + outside, latest


def one_row_each(data: CaptureData) -> CaptureData:
    """The data with a row and a name for each animal."""
    if (data.count % 1).any():
        raise InputError("This format has a row for each animal, and the counts are not whole.")
    check_size(data.animals, data.occasions)
    single = data.select(np.repeat(np.arange(len(data.count)), data.count.astype(int)))
    named_once = data.ids is not None and (data.count == 1).all()
    ids = single.ids if named_once else [str(at + 1) for at in range(len(single.count))]
    return single.replace(count=1, ids=ids)


def write(data: CaptureData, out: TextIO) -> list[str]:
    data, said = one_row_each(data), []
    if (np.diff(data.times) != 1).any():
        said.append("BaSTA needs yearly occasions; these were numbered as if a year apart.")
    first = data.times[np.maximum(data.first, 0)]
    years = np.floor(data.times[0]) + np.arange(data.occasions)
    birth = years[np.maximum(data.first, 0)] - np.round(data.age)
    born = data.birth_bounds
    if born is not None:
        birth = np.where(born[:, 0] == born[:, 1], born[:, 0], birth)
    lowest = np.nanmin([years[0], *birth, *([] if born is None else born[:, 0])])
    shift = 0 if lowest > 0 and years[-1] < 9000 else 1000 - years[0]  # 0 means unknown
    if shift or years[0] != data.times[0]:
        said.append(f"Years are whole and above 0 in BaSTA, so they start at {years[0] + shift:g}.")
    if (data.age % 1 > 0).any():
        said.append("Ages at marking were rounded to whole years.")
    if ((data.age >= 1) & (first - data.age >= data.times[0])).any():
        said.append("Animals born during the study but marked later will look marked at birth.")
    death = np.where(data.death == NEVER, np.nan, years[data.death])
    died = None if data.death_bounds is None else data.death_bounds + np.array([1, 0])
    if died is not None:
        death = np.where((died[:, 0] == died[:, 1]) & (died[:, 1] > years[-1]), died[:, 1], death)
    assert data.ids is not None
    columns = {
        "ID": cell_text.column(data.ids),
        "Birth": cell_text.column(np.nan_to_num(birth + shift)),
        "Death": cell_text.column(np.nan_to_num(death + shift)),
    }
    digits = np.array(["0", "1"], object)
    for seen, year in zip(data.sightings.T, years, strict=True):
        columns[f"{year + shift:.0f}"] = digits[((seen > 0) & (birth != year)).astype(int)].tolist()
    for event, bounds in (("Birth", born), ("Death", died)):
        if bounds is not None:
            columns[f"Min.{event}"], columns[f"Max.{event}"] = map(
                cell_text.column, bounds.T + shift
            )
    for name, values in data.covariates.items():
        columns[cell_text.unused(name, columns)] = cell_text.column(values)
    cell_text.write_table(out, columns)
    if len(data.causes) == 1 and data.causes != ("natural",):
        said.append("Read it back with: " + argument("dead", f"death={data.causes[0]}"))
    return said
