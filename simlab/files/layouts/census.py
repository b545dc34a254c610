"""Census and telemetry tables, as BaSTA has them: when each animal entered and left, and how."""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.files import cell_text, fates
from simlab.files.dates import as_dates, as_years, dates
from simlab.files.layouts import ch
from simlab.files.layouts.basta import one_row_each
from simlab.files.rows import Records
from simlab.files.table import Table, is_number, named
from simlab.support.arrays import Array
from simlab.support.sizes import check_size

_WHEN = "(date|year|time)?"
_ROLES = {
    "id": ch.ID,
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
    request = table.request
    roles = table.roles(_ROLES, "entry", "exit", "fate")
    entry, exit, birth, born_from, born_to = _times(table, roles)
    for role, values in (("entry", entry), ("exit", exit)):
        table.refuse(np.isnan(values), roles[role], "gives no time. Every animal needs one")
    table.refuse(table.labels(roles["fate"]) == "", roles["fate"], "is no fate. Give D or C")
    fate = fates.fates(table, roles, {"d": "dead", "c": "removed"})
    dead = fate.cause != NEVER
    start = np.floor(min(entry.min(), exit.min()))
    first, last = ((np.floor(time) - start).astype(int) for time in (entry, exit))
    occasions = max(first.max(), last.max()) + 2
    check_size(len(first), occasions, what=request.name)
    steps = np.arange(occasions)
    followed = (steps >= first[:, None]) & (steps <= np.maximum(first, last)[:, None])
    born_from, born_to = (np.where(np.isnan(end), birth, end) for end in (born_from, born_to))
    birth = np.where(np.isnan(birth) & (born_from == born_to), born_from, birth)
    records = Records(
        table.lines,
        {
            "sightings": followed.view(np.int8),
            "age": entry - birth,
            "removed": ~dead,
            "death": np.where(dead, np.maximum(first, last) + 1, NEVER),
            "cause": fate.cause,
            "follow_up": np.column_stack([entry, exit]),
        },
        {"times": start + steps, "causes": fate.causes},
        table.others(*roles.values()),
        {
            "left before it entered": exit < entry,
            "entered before birth": entry < np.fmax(birth, born_from),
            "born outside its bounds": (birth < born_from) | (np.fmax(birth, born_from) > born_to),
        },
    )
    if "id" in roles:
        records.rows["ids"] = table.labels(roles["id"])
    if ((born_from != born_to) & ~(np.isnan(born_from) & np.isnan(born_to))).any():
        records.rows["birth_bounds"] = np.column_stack([born_from, born_to])
    request.note("Exact times of entry and exit are kept; the occasions are a yearly outline.")
    if (entry == exit).any():
        request.note(f"Left at the very time that they entered: {(entry == exit).sum():,}.")
    return records


def _times(table: Table, roles: dict[str, str]) -> list[Array]:
    """The columns of times in years, whether they hold dates or years. A birth of 0 is unknown."""
    names = [roles[role] for role in _TIMES if role in roles]
    sample = table.text(names[0])[0].replace(",", ".")
    if is_number(sample) and abs(float(sample)) < 10_000:
        columns = [table.numbers(name) for name in names]
        for name, years in zip(names, columns, strict=True):
            table.refuse(np.abs(years) >= 10_000, name, "is not a year")
        table.request.note("Times are numbers, and were read as years.")
        if columns[0].min() > 1000:
            columns = [np.where(years == 0, np.nan, years) for years in columns]
    else:
        for name in names:
            table.text(name)[table.text(name) == "0"] = ""
        columns = [as_years(days) for days in dates(table, names)]
    by_name = dict(zip(names, columns, strict=True))
    unknown = np.full(len(table.lines), np.nan)
    return [by_name.get(roles.get(role, ""), unknown) for role in _TIMES]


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
