"""What the other columns say, in a table with a row for each history."""

import re

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.files import ages
from simlab.files.cell_text import is_number
from simlab.files.columns import fates
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import CALENDAR_YEARS, as_years, holds_dates, moments, rough_years
from simlab.files.columns.roles import is_settled, named, suspected
from simlab.files.columns.table import Table
from simlab.files.finishing import set_times
from simlab.files.layouts.mark import by_group
from simlab.files.request import key
from simlab.files.rows import Records, span
from simlab.support.arrays import Array, distinct_rows

ROLES = {
    "count": usual.COUNT,
    "id": usual.ID[:-1],
    "age": usual.AGE_AT_MARKING,
    **dict.fromkeys(("birth", "death", "fate", "cause"), ()),  # only where the user names them
}
_COUNT_NAME = re.compile(
    r"(n|no|nb|num|number)?(of)?(animals|birds|individuals|ind)?|effectifs?|eff|anzahl|aantal|antal"
)
_WHEN = "just after their last sighting"
_ENOUGH_HISTORIES = 30  # so many, and no two alike, were pooled


def described(records: Records, table: Table, roles: dict[str, str], *used: str) -> Records:
    request = table.request
    table.refuse_errors(roles[role] for role in ("count", "death", "fate") if role in roles)
    if "id" in roles:
        records.rows["ids"] = table.labels(roles["id"])
    if "age" in roles:
        _add_ages(records, table, roles)
    if request.options.times:
        set_times(records, request)
        records.times_given = True
    free = [name for name in usual.unused(table, roles) if name not in used]
    _doubt_count(records, table, roles, free)
    aged = request.options.age is not None or "age_limits" in records.rows
    doubt_other_columns(records, table, free, aged=aged)
    if "birth" in roles:
        _add_births(records, table, roles["birth"])
    if {"death", "fate", "cause"} & roles.keys():
        _add_fates(records, table, roles)
    records.covariates = table.others(*roles.values(), *used)
    if "count" in roles:
        request.note(f"Column {roles['count']} counts the animals in each record.")
    return by_group(records, table, [roles["count"]] if "count" in roles else [], ["1"])


def doubt_other_columns(records: Records, table: Table, free: list[str], *, aged: bool) -> None:
    """Ask about any unused column that looks like a birth, a death or a fate."""
    for name in free:
        _doubt_dates(records, table, name, aged)
    told = any(table.request.columns.get(role, "none") != "none" for role in ("death", "cause"))
    for name in free:
        _doubt_fate(table, name, deaths_known=told or bool(records.dead.any()))


def _add_ages(records: Records, table: Table, roles: dict[str, str]) -> None:
    name = roles["age"]
    limits = ages.limits_in(table.covariate(name))
    if limits is None:
        if is_settled(table, "age"):
            wrong = table.each(name, lambda cell: ages.limits_of(cell) is None, bool)
            table.refuse(
                wrong & (table.labels(name) != ""), name, "is no age. See --age VALUE=YEARS"
            )
        del roles["age"]
        return
    table.refuse(limits[:, 0] < 0, name, "is below 0. Correct it")
    records.add_ages(*limits.T)
    table.request.note(f"Age at marking comes from column {name}.")


def _doubt_count(records: Records, table: Table, roles: dict[str, str], free: list[str]) -> None:
    """A "frequency" may be a radio's, an "n" the sightings; and a count may have another name."""
    if is_settled(table, "count"):
        return
    if name := roles.get("count"):
        counts = table.numbers(name, required=True)
        sightings = np.count_nonzero(records.rows["sightings"] > 0, axis=1)
        fractions = (counts % 1).any() and "fractional-counts" not in table.request.options.accept
        named_singly = "id" in roles and key(name) != "freq" and (np.abs(counts) > 1).any()
        if fractions or named_singly or (len(set(counts)) > 2 and (counts == sightings).all()):
            example = table.text(name)[(counts % 1 if fractions else np.abs(counts)).argmax()]
            why = f'holds "{example}". Is it the number of animals with that history'
            raise suspected(table, name, "count", f"{why}?")
    elif "id" not in roles:
        for name in free:
            if _could_be_count(records, table, name, free):
                raise suspected(table, name, "count", "may count the animals with each history")


def _could_be_count(records: Records, table: Table, name: str, free: list[str]) -> bool:
    cells = table.levels(name)[1]
    if not all(re.fullmatch(r"-?[1-9]\d{0,8}", cell) for cell in cells) or len(cells) < 2:
        return False
    if len(cells) == len(table.lines) > 3 and np.ptp(cells.astype(int)) == len(cells) - 1:
        return False  # the rows are numbered
    if key(name) and _COUNT_NAME.fullmatch(key(name)):
        return True
    if len(table.lines) < _ENOUGH_HISTORIES or "1" not in cells or records.histories is None:
        return False
    others = [table.levels(k)[0] for k in free if k != name and len(table.levels(k)[1]) < 5]
    distinct = len(distinct_rows([records.histories, *others], len(table.lines))[0])
    commonest = cells[np.bincount(table.levels(name)[0]).argmax()]
    return distinct == len(table.lines) and commonest == "1" and len(cells) > 4


def _doubt_dates(records: Records, table: Table, name: str, aged: bool) -> None:
    """A column of dates or years that all come after the last sighting, or before the first."""
    of_death = named([name], usual.DEATH) and not fates.flag_meaning(table, name)
    if not (holds_dates(table, name, or_years=True) or (of_death and _holds_times(table, name))):
        return
    times, years = records.study.get("times"), rough_years(table, name)
    first, last = span(records.rows["sightings"] > 0)
    known = ~np.isnan(years) & (first != NEVER)
    born = died = False
    if times is not None and int(times[0]) in CALENDAR_YEARS and known.any():
        before, after = (
            (np.floor(times[first]) - years)[known],
            (years - np.floor(times[last]))[known],
        )
        if np.abs(before).max() < 150:
            earlier = before.max() > 0 or bool(named([name], usual.BIRTH))
            born = (before >= 0).mean() >= 0.9 and earlier
            died = (after >= 0).mean() >= 0.9 and (after.max() > 0 or not known.all()) and not born
    if (died or of_death) and not (is_settled(table, "death") or records.dead.any()):
        raise suspected(table, name, "death", "may hold each animal's death")
    if born and not aged and not is_settled(table, "birth"):
        raise suspected(table, name, "birth", "may hold each animal's birth")


def _holds_times(table: Table, name: str) -> bool:
    return any(is_number(cell) and float(cell) > 1 for cell in table.levels(name)[1])


def _doubt_fate(table: Table, name: str, *, deaths_known: bool) -> None:
    cells, flag = table.levels(name)[1], fates.flag_meaning(table, name)
    hints = len(cells) <= 12 and any(map(fates.hints_at_death, cells))
    caused = named([name], usual.CAUSE) and (table.labels(name) != "").any()
    if caused and not (deaths_known or is_settled(table, "cause") or is_settled(table, "fate")):
        raise suspected(table, name, "cause", f"may say what the animals died of, {_WHEN}")
    removal = flag == "removed" and "censored" not in key(name)
    if (removal or ((hints or flag) and not deaths_known)) and not is_settled(table, "fate"):
        raise suspected(table, name, "fate", f"may say what became of the animals {_WHEN}")


def _calendar(records: Records, table: Table, name: str) -> Array:
    if "times" not in records.study:
        problem = f"column {name} needs the years of the occasions. Give the first with --times."
        raise table.request.ask("times", problem)
    return np.asarray(records.study["times"], float)


def _add_births(records: Records, table: Table, name: str) -> None:
    times = _calendar(records, table, name)
    born = moments(table, [name])[0].field_years(table.request.options.year_starts)
    age = np.floor(times[span(records.rows["sightings"] > 0)[0]]) - np.where(
        born == 0, np.nan, born
    )
    records.faults["seen before birth"] = age < 0
    records.add_ages(np.maximum(age, 0))
    table.request.note(f"Age at marking comes from column {name}.")


def _add_fates(records: Records, table: Table, roles: dict[str, str]) -> None:
    """A death counts on the first occasion after it, or else after the last sighting."""
    request, rows = table.request, records.rows
    fate = fates.fates(table, roles)
    rows["removed"] = fate.removed
    if records.dead.any():
        if fate.dead.any() or "death" in roles:
            raise request.fault("the histories hold deaths already. Name no column for them too.")
        return
    last, occasions = span(rows["sightings"] > 0)[1], rows["sightings"].shape[1]
    death = np.where(fate.dead, last + 1, NEVER)
    if name := roles.get("death"):
        times, (found,) = _calendar(records, table, name), moments(table, [name])
        year = found.field_years(request.options.year_starts)
        known = ~np.isnan(year) & (year != 0)
        mid_year = 0.5 * (times % 1 == 0).all()  # where a yearly occasion stands
        moment = np.where(found.dated, as_years(found.days) - mid_year, year)
        death = np.where(known, np.maximum(np.searchsorted(times, moment), last + 1), death)
        records.faults["seen after death"] = known & (np.floor(times[last]) > year)
        if (known & ~fate.dead).any():
            cause = request.options.dead.get("death") or request.default_cause("death")
            fate.cause[known & ~fate.dead] = cause
    if (late := death == occasions).any():  # one more occasion, on which only deaths are reported
        rows["sightings"] = np.pad(
            rows["sightings"], ((0, 0), (0, 1)), constant_values=NOT_SURVEYED
        )
        if request.options.times or "times" in records.study:
            times = np.asarray(records.study["times"])
            records.study["times"] = np.append(times, 2 * times[-1] - times[-2])
            if name:
                death[late & (moment > records.study["times"][-1])] = NEVER
    rows["death"] = death
    rows["cause"], records.study["causes"] = fates.numbered_causes(
        np.where(death == NEVER, "", fate.cause)
    )
    if beyond := (fate.dead & (death == NEVER)).sum():
        request.note(f"Deaths over an interval after the study are not counted: {beyond:,}.")
    request.note("A death counts on the first occasion after it, or after the last sighting.")
