"""From one or several long tables to a history for each animal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.files import doubts
from simlab.files.cell_text import is_missing
from simlab.files.columns import fates
from simlab.files.columns.dates import DAYS_A_YEAR
from simlab.files.columns.roles import is_settled
from simlab.files.columns.table import Table
from simlab.files.request import Request
from simlab.files.rows import Records
from simlab.files.sightings.events import events
from simlab.files.sightings.logbook import Logbook, opened, which_id
from simlab.files.sightings.suspects import Standing, account_for_columns, find_states
from simlab.files.sightings.traits import Traits
from simlab.support.arrays import Array
from simlab.support.errors import some
from simlab.support.sizes import check_size


def read(tables: Sequence[Table], request: Request) -> Records:
    books = [opened(table) for table in tables]
    animal, names = pd.factorize(np.concatenate([book.ids for book in books]), sort=True)
    standings = _standings(books, animal, request)
    for book, standing in zip(books, standings, strict=True):
        account_for_columns(book, standing)
    find_states(books, standings)
    _note_strangers(books, standings)
    _doubt_ids(books, standings)
    told = [
        events(*pair).assign(table=at) for at, pair in enumerate(zip(books, standings, strict=True))
    ]
    happened = pd.concat([part for part in told if len(part)] or told, ignore_index=True)
    happened = happened.sort_values(["year", "day"], na_position="first", ignore_index=True)
    if any("state" in book.roles for book in books):  # a table with no such column tells no state
        happened.loc[happened["kind"] == "seen", "kind"] = fates.UNKNOWN_STATE
    if request.options.coding == "recoveries":
        _second_is_death(happened, request)
    records = _histories(happened, np.asarray(names, object), books, request)
    marked = happened[happened["kind"] != ""].groupby("animal")["year"].first()
    Traits(books, animal, marked.reindex(range(len(names))).to_numpy(), request).add_to(records)
    if not (met := np.isin(np.arange(len(names)), happened["animal"])).all():
        request.note(f"Left out, since no row has a time for them: {some(names[~met], 3)}.")
        records = records.take(met)
    doubts.doubt_resightings(records, request)
    return records


def _standings(books: Sequence[Logbook], animal: Array, request: Request) -> list[Standing]:
    year, day = (
        np.concatenate([getattr(book, name) for book in books]) for name in ("year", "day")
    )
    if np.isnan(year).all():
        raise request.fault("no row has a date or a year. Check --columns.")
    moment = 1e7 * year + np.nan_to_num(day, nan=-1e6)  # in a year, a row with no day comes first
    times = pd.DataFrame({"year": year, "moment": moment}).groupby(animal)
    first, last = times.transform("min"), times.transform("max")
    met = pd.DataFrame({"animal": animal, "turn": pd.factorize(year, sort=True)[0]})
    turns = met[met["turn"] >= 0].drop_duplicates().groupby("animal")["turn"]
    no_gaps = bool((turns.max() - turns.min() + 1 == turns.size()).all())
    columns = (
        animal,
        first["year"],
        last["year"],
        moment == first["moment"],
        ~(moment < last["moment"]),
    )
    ends = np.cumsum([len(book.ids) for book in books])[:-1]
    parts = zip(*(np.split(np.asarray(column), ends) for column in columns), strict=True)
    return [Standing(*part, np.nanmax(year), no_gaps) for part in parts]  # type: ignore[call-arg]


def _note_strangers(books: Sequence[Logbook], standings: Sequence[Standing]) -> None:
    """Resighted animals that were never marked may be misread rings."""
    for book, standing in zip(books[1:], standings[1:], strict=True):
        elsewhere = np.concatenate([one.animal for one in standings if one is not standing])
        if strangers := len(np.setdiff1d(standing.animal, elsewhere)):
            book.table.request.note(f"Animals that are in no other table: {strangers:,}.")


def _doubt_ids(books: Sequence[Logbook], standings: Sequence[Standing]) -> None:
    """If nobody is met in two years, the id may be a nest's or a record's."""
    if any((standing.last_year > standing.first_year).any() for standing in standings):
        return
    for book in (book for book in books if not is_settled(book.table, "id")):
        dead = {"fate", "cause", "death"} & book.roles.keys()
        if others := [name for name in book.unused() if not dead and _could_be_id(book, name)]:
            problem = f"by column {book.roles['id']}, no animal is seen in two years"
            raise which_id(book.table, book.roles, others, problem)


def _could_be_id(book: Logbook, name: str) -> bool:
    """Whether a column has many values, is nearly always filled, and links some years."""
    which, cells = book.table.levels(name)
    known = ~book.table.each(name, is_missing, bool)
    if len(cells) < max(3, len(which) / 20) or known.mean() < 0.8:
        return False
    return bool((pd.Series(book.year[known]).groupby(which[known]).nunique() > 1).any())


def _second_is_death(happened: pd.DataFrame, request: Request) -> None:
    live = happened[happened["kind"] != ""].drop_duplicates(["animal", "year", "day"])
    later = live.index[live.duplicated("animal")]
    happened.loc[later, ["kind", "cause"]] = "", request.unstated_cause("death")
    request.codes_met.update(request.options.dead)
    request.note("An animal's second row is its death, and no live animal was looked for.")


def _histories(
    happened: pd.DataFrame, names: Array, books: Sequence[Logbook], request: Request
) -> Records:
    alive, died = happened[happened["kind"] != ""], happened[happened["cause"] != ""]
    if alive.empty:
        raise request.fault("no row is a live sighting. Check the fates.")
    last, death, removal, any_row = (
        rows.drop_duplicates("animal", keep=keep).set_index("animal").reindex(range(len(names)))  # type: ignore[call-overload]
        for rows, keep in (
            (alive, "last"),
            (died, "first"),
            (happened[happened["removed"]], "first"),
            (happened, "last"),
        )
    )
    dead_by = (death["year"] + _after_the_survey(death, last, alive, request)).to_numpy()
    dead = ~np.isnan(dead_by)
    years = happened["year"].to_numpy()
    start, end = int(years.min()), int(max([years.max(), *dead_by[dead]]))
    check_size(len(names), end - start + 1, what=f"{request.name}, years {start} to {end}")
    doubts.doubt_years(years, request, happened["line"].to_numpy() if len(books) == 1 else ())
    sightings, kinds = _sightings(happened, (len(names), end - start + 1), start, books, request)
    cause, causes = fates.numbered_causes(death["cause"].fillna("").to_numpy(object))
    blamed = death[["table", "line"]].fillna(any_row[["table", "line"]]).fillna(0).to_numpy(int)
    labels = np.array([book.table.request.label for book in books], object)
    twice = died.groupby("animal")["year"].nunique().reindex(range(len(names))) > 1
    return Records(
        blamed[:, 1],
        {
            "sightings": sightings,
            "ids": names,
            "death": np.where(dead, dead_by - start, NEVER).astype(int),
            "cause": cause,
            "removed": removal["year"].notna().to_numpy(),
        },
        {"times": np.arange(start, end + 1.0), "kinds": kinds, "causes": causes},
        faults={
            "seen after death": _later(last, death),
            "reported dead twice": twice.to_numpy(),
            "seen after removal": _later(last, removal),
        },
        places=labels[blamed[:, 0]] if len(books) > 1 else None,
    )


def _later(one: pd.DataFrame, other: pd.DataFrame) -> Array:
    return ((one["year"] > other["year"]) | (one["day"] > other["day"])).to_numpy()


def _after_the_survey(
    death: pd.DataFrame, last: pd.DataFrame, alive: pd.DataFrame, request: Request
) -> "pd.Series[bool]":
    """Whether each death came after its year's occasion, which stands amid that year's sightings.

    In a year with no dated sighting the occasion stands at the usual time of year, or its middle.
    """
    if death["year"].notna().any():
        request.note("A death counts on the first occasion after it.")
    usual = (alive["day"] - DAYS_A_YEAR * (alive["year"] - 1970)).dropna()
    mid_year = DAYS_A_YEAR * ((request.options.year_starts or 1) + 5) / 12
    expected = DAYS_A_YEAR * (death["year"] - 1970) + (usual.median() if len(usual) else mid_year)
    middle = death["year"].map(alive.dropna(subset="day").groupby("year")["day"].median())
    return (death["day"] > middle.fillna(expected)) | (death["year"] == last["year"])


def _sightings(
    happened: pd.DataFrame,
    shape: tuple[int, int],
    start: int,
    books: Sequence[Logbook],
    request: Request,
) -> tuple[Array, list[str]]:
    kind, kinds = fates.numbered_kinds(happened["kind"].to_numpy(), request)
    animal, occasion = happened["animal"].to_numpy(), happened["year"].to_numpy(int) - start
    sightings = np.zeros(shape, np.int8)
    np.maximum.at(sightings, (animal, occasion), kind)
    if states := [book.roles["state"] for book in books if "state" in book.roles]:
        request.note(f"Column {states[0]} gives the state at each sighting: {some(kinds)}.")
        stated = ~happened["kind"].isin(["", fates.UNKNOWN_STATE]).to_numpy()
        rows = pd.DataFrame({"animal": animal, "occasion": occasion, "kind": kind})[stated]
        first = rows.drop_duplicates(["animal", "occasion"])
        sightings[first["animal"], first["occasion"]] = first["kind"]
        if several := len(rows.drop_duplicates()) - len(first):
            request.note(
                f"An animal was in two states in one year {several:,} times; the first counts."
            )
    if request.options.coding == "recoveries":
        sightings[sightings == 0] = NOT_SURVEYED
        return sightings, kinds
    surveyed = np.isin(np.arange(shape[1]), occasion[(happened["cause"] == "").to_numpy()])
    if not surveyed.all():
        sightings[:, ~surveyed] = NOT_SURVEYED
        years = start + np.flatnonzero(~surveyed)
        request.note(f"Years with no live sighting count as not surveyed: {some(years)}.")
    return sightings, kinds
