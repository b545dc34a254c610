"""Census and telemetry tables, as BaSTA has them: when each animal entered and left, and how."""

from collections.abc import Mapping, Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.files import cell_text
from simlab.files.columns import fates
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import as_dates, as_years, moments
from simlab.files.columns.roles import find_roles, named
from simlab.files.columns.table import Table
from simlab.files.layouts.basta import one_row_each
from simlab.files.rows import Records
from simlab.support.arrays import Array
from simlab.support.sizes import check_size

_WHEN = "(date|year|time)?"
_ROLES = {
    "id": usual.ID[:-1],
    "entry": (f"entry{_WHEN}",),
    "exit": (f"(depart(ure)?|exit){_WHEN}",),
    "birth": (f"birth{_WHEN}|dateofbirth|dob|born",),
    "min_birth": (f"minbirth{_WHEN}",),
    "max_birth": (f"maxbirth{_WHEN}",),
    **fates.ROLES,
}
_TIMES = ("entry", "exit", "birth", "min_birth", "max_birth")


def recognises(names: Sequence[str]) -> bool:
    return bool(named(names, _ROLES["entry"]) and named(names, _ROLES["exit"]))


def read(table: Table) -> Records:
    roles = find_roles(table, _ROLES, "entry", "exit", "fate")
    table.refuse_errors(roles[role] for role in ("entry", "exit", "fate"))
    entry, exit, birth, born_from, born_to = in_years(table, roles, _TIMES)
    for role, values in (("entry", entry), ("exit", exit)):
        table.refuse(np.isnan(values), roles[role], "gives no time. Every animal needs one")
    table.refuse(table.labels(roles["fate"]) == "", roles["fate"], "is no fate. Give D or C")
    fate = fates.fates(table, roles, {"d": "dead", "c": "removed"})
    born_from, born_to = (np.where(np.isnan(end), birth, end) for end in (born_from, born_to))
    birth = np.where(np.isnan(birth) & (born_from == born_to), born_from, birth)
    records = followed(table, roles, entry, exit, fate)
    records.rows["age"] = entry - birth
    records.faults = {
        "left before it entered": exit < entry,
        "entered before birth": entry < np.fmax(birth, born_from),
        "born outside its bounds": (birth < born_from) | (np.fmax(birth, born_from) > born_to),
    }
    if ((born_from != born_to) & ~(np.isnan(born_from) & np.isnan(born_to))).any():
        records.rows["birth_bounds"] = np.column_stack([born_from, born_to])
    return records


def followed(
    table: Table, roles: Mapping[str, str], entry: Array, exit: Array, fate: fates.Fates
) -> Records:
    """Records of animals that were watched without a break from entry to exit."""
    request = table.request
    start = np.floor(min(entry.min(), exit.min()))
    first, last = ((np.floor(time) - start).astype(int) for time in (entry, exit))
    occasions = max(first.max(), last.max()) + 2
    check_size(len(first), occasions, what=request.name)
    steps, last = np.arange(occasions), np.maximum(first, last)
    cause, causes = fates.numbered_causes(fate.cause)
    records = Records(
        table.lines,
        {
            "sightings": ((steps >= first[:, None]) & (steps <= last[:, None])).view(np.int8),
            "removed": ~fate.dead,
            "death": np.where(fate.dead, last + 1, NEVER),
            "cause": cause,
            "follow_up": np.column_stack([entry, exit]),
        },
        {"times": start + steps, "causes": causes},
        table.others(*roles.values()),
    )
    if "id" in roles:
        records.rows["ids"] = table.labels(roles["id"])
    request.note("Exact times of entry and exit are kept; the occasions are a yearly outline.")
    if (entry == exit).any():
        request.note(f"Left at the very time that they entered: {(entry == exit).sum():,}.")
    return records


def in_years(table: Table, roles: Mapping[str, str], wanted: Sequence[str]) -> list[Array]:
    """The columns of some roles as times in years, NaN where unknown or where there is no column.

    Among dates, a year alone stands for its middle. Among calendar years, 0 is unknown.
    """
    names = [roles[role] for role in wanted if role in roles]
    found = dict(zip(names, moments(table, names), strict=True))
    dated = any(one.dated.any() for one in found.values())
    calendar = dated or any((one.years > 1000).any() for one in found.values())
    times = {}
    for name, one in found.items():
        years = np.where(calendar & (one.years == 0), np.nan, one.years)
        if dated and (whole := years % 1 == 0).any():
            table.request.note(f"A year with no date in column {name} stands for its middle.")
            years = years + 0.5 * whole
        times[name] = np.where(one.dated, as_years(one.days), years)
    if found and not dated:
        table.request.note("Times are numbers, and were read as years.")
    return [times.get(roles.get(role, ""), np.full(len(table.lines), np.nan)) for role in wanted]


def write(data: CaptureData, out: TextIO) -> list[str]:
    data, said = one_row_each(data), []
    dead = data.death != NEVER
    if data.follow_up is None:
        middle = (data.times[data.death] + data.times[data.death - 1]) / 2
        entry, exit = data.times[data.first], np.where(dead, middle, data.times[data.last])
        said.append(
            "A census has no sightings: an animal leaves in the middle of the interval in which "
            "it died, or is censored at its last sighting. That is right only if none was missed."
        )
    else:
        entry, exit = data.follow_up.T
    birth = entry - data.age
    born_from, born_to = (birth, birth) if data.birth_bounds is None else data.birth_bounds.T
    shift = 0 if np.nanmin([1000, *entry, *birth]) >= 1000 else 2000
    if shift:
        said.append("To make dates of them, 2000 was added to the years.")
    assert data.ids is not None
    columns = {"ID": cell_text.column(data.ids)}
    for name, years in {
        "Birth.Date": birth,
        "Min.Birth.Date": born_from,
        "Max.Birth.Date": born_to,
        "Entry.Date": entry,
        "Depart.Date": exit,
    }.items():
        columns[name] = as_dates(years + shift)
    columns["Depart.Type"] = np.where(dead, "D", "C").tolist()
    if set(data.causes) - {"natural"}:
        columns["Cause"] = cell_text.column(np.array([*data.causes, ""], object)[data.cause])
    for name, values in data.covariates.items():
        columns[cell_text.unused(name, columns)] = cell_text.column(values)
    cell_text.write_table(out, columns)
    return said
