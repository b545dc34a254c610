"""From the rows of long tables to each animal's age at marking and its covariates."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from simlab.files import ages
from simlab.files.cell_text import figures
from simlab.files.columns.dates import moments
from simlab.files.columns.roles import is_settled
from simlab.files.request import Request, key
from simlab.files.rows import Records
from simlab.files.sightings.logbook import Logbook, timeless
from simlab.support.arrays import Array
from simlab.support.errors import some

_ENOUGH_ANIMALS = 10


class Traits:
    """The rows of all the tables, earliest first, for what they say of their animals.

    Attributes:
        since_marking: Whole years from marking to each row; 0 in a table that has no times.
    """

    def __init__(
        self, books: Sequence[Logbook], animal: Array, marked: Array, request: Request
    ) -> None:
        self.books, self.request, self.marked = books, request, marked
        year, day = (np.concatenate([getattr(b, name) for b in books]) for name in ("year", "day"))
        self.order = np.lexsort([np.nan_to_num(x, nan=-np.inf) for x in (day, year)])
        self.animal = animal[self.order]
        since = year[self.order] - marked[self.animal]
        unplaced = self._joined([timeless(book) for book in books])
        self.since_marking = np.where(unplaced, np.nan, np.nan_to_num(since))
        self.lines = self._joined([book.table.lines for book in books])

    def add_to(self, records: Records) -> None:
        self._add_births(records)
        self._add_own_ages(records)
        if self.request.options.age is None and "age_limits" in records.rows:
            self._doubt_ages_of_survivors(records)
        columns = self._columns()
        if ages.names_a_column(self.request):
            for name, limits in ages.given_limits(self.request, columns, self.lines).items():
                records.add_ages(*self._at_marking(self._lasting_removed(limits, name)))
            records.ages_given = True
        changing, years = [], [book.roles.get("year") for book in self.books]
        for name, values in columns.items():
            records.covariates[name], changes = self._earliest(name, values)
            if changes and not name.endswith(" at marking") and name not in years:
                changing.append(name)
        if changing:
            self.request.note(
                f"Where an animal's rows disagree on {some(changing)}, the earliest counts; "
                "--columns state=NAME keeps one as a state at each sighting."
            )

    def _joined(self, parts: Sequence[Array]) -> Array:
        return np.concatenate(parts)[self.order]

    def _by_animal(self, values: Array) -> "pd.api.typing.SeriesGroupBy":
        return pd.Series(values).groupby(self.animal)

    def _columns(self) -> dict[str, Array]:
        """Every column with no role. Those of one name in several tables are one."""
        found: dict[str, tuple[str, dict[int, Array]]] = {}
        for at, book in enumerate(self.books):
            names = {name: name for name in book.unused()}
            if "date" in book.roles and "year" in book.roles:
                names[book.roles["year"]] = book.roles["year"]
            if "state" in book.roles:
                names[book.roles["state"]] = f"{book.roles['state']} at marking"
            for name, title in names.items():
                found.setdefault(key(title) or title, (title, {}))[1][at] = book.table.covariate(
                    name
                )
        return {title: self._filled(parts) for title, parts in found.values()}

    def _filled(self, parts: dict[int, Array]) -> Array:
        sizes = [len(book.ids) for book in self.books]
        whole = [parts.get(at, np.full(size, np.nan)) for at, size in enumerate(sizes)]
        if any(part.dtype == object for part in whole):
            whole = [p if p.dtype == object else np.array(figures(p), object) for p in whole]
        return self._joined(whole)

    def _add_births(self, records: Records) -> None:
        parts = {}
        for at, book in enumerate(self.books):
            if name := book.roles.get("birth"):
                (born,) = moments(book.table, [name])
                parts[at] = born.field_years(self.request.options.year_starts)
                book.table.request.note(f"Age at marking comes from column {name}.")
        if parts:
            born_in = self._filled(parts)
            by_animal = self._by_animal(np.where(born_in == 0, np.nan, born_in))
            age = self.marked - by_animal.first().to_numpy()
            records.add_ages(np.maximum(age, 0))
            records.faults["seen before birth"] = age < 0
            self._note_torn(records, by_animal.max() > by_animal.min(), "have two years of birth")

    def _add_own_ages(self, records: Records) -> None:
        """A column of ages in years gives the age at marking; one of classes is a covariate."""
        parts = {}
        for at, book in enumerate(self.books):
            if name := book.roles.get("age"):
                limits = ages.limits_in(book.table.covariate(name))
                if limits is None or ages.names_a_column(self.request):
                    del book.roles["age"]
                    continue
                book.table.refuse(limits[:, 0] < 0, name, "is below 0. Correct it")
                book.table.request.note(
                    f"Column {name} gives the age in years at each sighting. If it holds codes, "
                    f"give their ages as in --age {name}:3=0."
                )
                parts[at] = limits
        if not parts:
            return
        limits = np.column_stack(
            [self._filled({at: part[:, end] for at, part in parts.items()}) for end in (0, 1)]
        )
        exact = np.where(limits[:, 0] == limits[:, 1], limits[:, 0] - self.since_marking, np.nan)
        implied = self._by_animal(exact)
        before = (implied.first() <= -1).to_numpy()
        stated = records.rows.get("age_limits", np.full((len(before), 1), np.nan))[:, 0]
        before = before & np.isnan(stated)
        records.faults["seen before birth"] = (
            records.faults.get("seen before birth", False) | before
        )
        records.add_ages(*self._at_marking(limits))
        torn = implied.max() - implied.min() > 1
        self._note_torn(records, torn, "have ages that do not rise with the years")
        unlike = np.abs(implied.first() - stated) > 1
        self._note_torn(records, unlike, "have an age that contradicts their birth", "the birth")

    def _doubt_ages_of_survivors(self, records: Records) -> None:
        """If only a resighting tells an age, the animals of known age all look long-lived."""
        aged = ~np.isnan(records.rows["age_limits"][:, 0])
        timed = self._joined([~np.isnan(book.year) for book in self.books])
        once = np.bincount(self.animal[timed], minlength=len(aged)) == 1
        if (aged & once).any() or min(aged.sum(), once.sum()) < _ENOUGH_ANIMALS:
            return
        for book, role in product(self.books, ("birth", "age")):
            if role in book.roles and not is_settled(book.table, role):
                name, entry = book.roles[role], book.table.request.role_key(role)
                raise book.table.request.ask(
                    "columns",
                    f"column {name} gives ages only for animals that were met again, so those of "
                    "known age would seem to survive too well. Give the others an age with --age, "
                    f"or say --columns {entry}=none to use no ages.",
                    choices=["none", name],
                    keys=[entry],
                )

    def _note_torn(
        self, records: Records, torn: "pd.Series[bool]", what: str, used: str = "the first"
    ) -> None:
        if torn.any():
            names = some(records.rows["ids"][torn.to_numpy()], 3)
            self.request.note(f"{torn.sum():,} animals {what} ({names}); {used} was used.")

    def _lasting_removed(self, limits: Array, name: str) -> Array:
        """A class in which animals stay for years, such as adult, dates only a marking."""
        rows = pd.DataFrame({"age": limits[:, 0], "animal": self.animal, "at": self.since_marking})
        years = rows[limits[:, 0] == limits[:, 1]].groupby(["age", "animal"])["at"]
        stayed = (years.max() > years.min()).groupby("age").mean()
        lasting = rows["age"].isin(stayed.index[stayed > 0.05]).to_numpy()
        too_young = limits[:, 1] < self.since_marking
        later = (self.since_marking > 0) & ~np.isnan(limits[:, 0])
        if (later & ~lasting & ~too_young).any():
            self.request.note(f"An age in column {name} at a recapture is counted back to marking.")
        return np.where((later & (lasting | too_young))[:, None], np.nan, limits)

    def _at_marking(self, limits: Array) -> tuple[Array, Array]:
        """Each animal's first exact age counted back to marking, or else its tightest bounds."""
        least, most = (limits - self.since_marking[:, None]).T
        exact = self._by_animal(np.where(least == most, least, np.nan)).first()
        least, most = self._by_animal(least).max(), self._by_animal(most).min()
        least, most = (exact.fillna(end).clip(lower=0).to_numpy() for end in (least, most))
        return least, np.where(most < least, np.nan, most)

    def _earliest(self, name: str, values: Array) -> tuple[Array, bool]:
        """Each animal's first value, and whether any changes. An age counts only at marking."""
        text = values.dtype == object
        numbers, levels = values, np.array([], object)
        if text:
            which, levels = pd.factorize(values)
            numbers = np.where(values == "", np.nan, which)
        by_animal = self._by_animal(numbers)
        changes = bool((by_animal.max() > by_animal.min()).any())
        if changes and "age" in name.lower():
            by_animal = self._by_animal(np.where(self.since_marking == 0, numbers, np.nan))
        first = by_animal.first().to_numpy()
        if text:
            first = np.array([*levels, ""], object)[np.nan_to_num(first, nan=-1).astype(int)]
        return first, changes
