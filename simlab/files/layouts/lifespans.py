"""Tables of whole lives: a birth with a lifespan or a death, and no sightings between."""

from collections.abc import Sequence

import numpy as np

from simlab.files.columns import fates
from simlab.files.columns import roles as usual
from simlab.files.columns.dates import DAYS_A_YEAR
from simlab.files.columns.roles import find_roles, named, words_of
from simlab.files.columns.table import Table
from simlab.files.layouts import census
from simlab.files.rows import Records
from simlab.support.arrays import Array

_UNIT = "(in)?(years?|yrs?|y|months?|weeks?|days?|d)?"
_ROLES = {
    "id": usual.ID,
    "birth": (*usual.BIRTH, "cohort"),
    "lifespan": (f"(lifespan|longevity|ageatdeath|deathage){_UNIT}",),
    "death": usual.DEATH,
    "exit": ("last(seen|alive|sighting)(date|year)?|(censor(ing)?|depart(ure)?|exit)(date|year)",),
    "fate": (usual.FATE[0], f"{usual.FATE[1]}|alive|censored"),
    "cause": usual.CAUSE,
}
_A_YEAR = {"d": DAYS_A_YEAR, "day": DAYS_A_YEAR, "week": DAYS_A_YEAR / 7, "month": 12}
_OLDEST = 300


def recognises(names: Sequence[str]) -> bool:
    ends = named(names, usual.BIRTH) and named(names, usual.DEATH)
    return bool(ends or named(names, _ROLES["lifespan"]))


def read(table: Table) -> Records:
    request = table.request
    roles = find_roles(table, _ROLES)
    if "lifespan" not in roles:
        roles = find_roles(table, _ROLES, "birth", "death")
    table.refuse_errors(roles[role] for role in ("lifespan", "death", "fate") if role in roles)
    birth, death, left = census.in_years(table, roles, ("birth", "death", "exit"))
    if "birth" not in roles:
        request.note("No births are given, so all lives start at time 0.")
        birth = np.zeros(len(death))
    if "lifespan" in roles:
        by_lifespan = birth + _lifespans(table, roles["lifespan"])
        problem = (
            "does not agree with its birth and death. Correct it, or say --columns lifespan=none"
        )
        table.refuse(np.abs(by_lifespan - death) > 1.01, roles["lifespan"], problem)
        death = np.where(np.isnan(death), by_lifespan, death)
    fate = fates.fates(table, roles)
    stated = table.labels(roles["fate"]) != "" if "fate" in roles else np.zeros(len(birth), bool)
    if (unstated := ~np.isnan(death) & ~stated & ~fate.dead).any():
        fate.cause[unstated] = request.options.dead.get("death") or request.default_cause("death")
    end = np.where(np.isnan(death), left, death)
    if (open_ended := np.isnan(end) & ~np.isnan(birth) & ~fate.dead).any():
        request.doubt(
            "alive-at-end",
            f"{open_ended.sum():,} of {len(end):,} lives have no end. If a column says when each "
            "was last known alive, say --columns exit=NAME.",
            "If all were alive at the table's latest date",
            table.lines[open_ended.argmax()],
        )
        end = np.where(open_ended, np.nanmax([*end, *birth]), end)
    elif fate.dead.all():
        request.note(
            "Every life ends in a death. If animals still alive were left out, the youngest "
            "cohorts hold only short lives: keep the cohorts that have died out."
        )
    faults = {
        "no time of birth": np.isnan(birth),
        "dead at no given time": fate.dead & np.isnan(end),
    }
    if np.isnan(birth + end).all():
        raise request.fault("no life has both a start and an end. Check --columns.")
    entry = np.nan_to_num(birth, nan=np.nanmin(birth))
    records = census.followed(table, roles, entry, np.where(np.isnan(end), entry, end), fate)
    records.rows["age"] = np.zeros(len(entry))
    records.faults = faults | {"dead before birth": end < birth}
    return records


def _lifespans(table: Table, name: str) -> Array:
    units = {word.removesuffix("s") for word in words_of(name)} & _A_YEAR.keys()
    years = table.numbers(name) / (_A_YEAR[min(units)] if units else 1)
    problem = f'is over {_OLDEST} years. If it is days, name the column "lifespan (days)"'
    table.refuse(years > _OLDEST, name, problem)
    table.request.note(f"Column {name} gives each lifespan in {min(units, default='year')}s.")
    return years
