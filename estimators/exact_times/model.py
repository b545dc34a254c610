"""Competing risks with late entry, for animals whose times of entry and exit are known exactly.

    log-likelihood = Σ log h_cause(exit) over deaths - Σ (H(exit) - H(entry)) over animals

A hazard at an instant is read from the cumulative hazard over a moment around it.
"""

import hashlib

import numpy as np

from estimators.capture.causes import Causes
from estimators.capture.mishaps.unknown_cause import UnknownCause
from estimators.capture.own_cells import OwnModel
from estimators.capture.records import Records
from estimators.capture.strata import Layout
from estimators.capture.tally import TINY
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.options import ModelOptions
from simlab.support.arrays import Array
from simlab.support.errors import Declined
from simlab.support.sizes import check_memory

_MOMENT = 1e-4
DIGITS = 8
"""Ages that agree to this many decimals are the same: they come from differences of dates."""


class Spells(Layout):
    """Each animal's time under watch, cut wherever a variable of the formulas changes.

    Attributes:
        intervals: A cell for each spell, and then one for the moment of each death.
        entry, exit: Each animal's ages.
        animal: Whose each cell is.
        spells: How many of the cells are spells.
    """

    def __init__(self, records: Records, options: ModelOptions) -> None:
        self.learn(records, options)
        data = records.data
        assert data.follow_up is not None
        began, ended = data.follow_up.T
        born = began - records.age
        self.entry, self.exit = records.age.round(DIGITS), (ended - born).round(DIGITS)
        clocks = {  # by the variables that tick with it, the age at which each clock read zero
            ("age",): np.zeros_like(born),
            ("since_marking", "first"): self.entry,
            tuple(self.calendar): data.times[0] - born,
        }
        used = options.variables | ({"age"} if options.link != "log-hazard" else set())
        used |= {"age"} if any(cause.link for cause in options.mortality.values()) else set()
        zeros = [zero for names, zero in clocks.items() if used.intersection(names)]
        animal, start, stop = _cut(self.entry, self.exit, zeros)
        self.spells = len(animal)
        dying = np.flatnonzero(
            np.append(np.diff(animal), 1).astype(bool) & (records.fate >= 0)[animal]
        )
        moment = _MOMENT * np.minimum(stop[dying], 1)

        cell = np.append(np.arange(self.spells), dying)
        self.animal, middle = animal[cell], ((start + stop) / 2)[cell]
        age, since, occasion = (np.floor(middle - zero[self.animal]) for zero in clocks.values())
        occasion = np.clip(occasion, 0, data.occasions - 1).astype(int)
        columns = {name: values[self.animal] for name, values in self.covariates.items()}
        columns |= {name: values[occasion] for name, values in self.calendar.items()}
        columns |= {"age": age, "since_marking": since, "first": 1.0 * (since == 0)}
        columns |= {
            "cohort": np.floor(born.round(DIGITS))[self.animal],
            FROM_AGE: np.append(start, stop[dying] - moment / 2),
            YEARS: np.append(stop - start, moment),
        }
        self.intervals = Cells(columns, len(cell))
        self.cover(self.entry.min(), self.exit)


def _cut(entry: Array, exit: Array, zeros: list[Array]) -> tuple[Array, Array, Array]:
    """Cut each stay at every whole year of these clocks: each part's animal, start and stop."""
    animals, start, stop = np.arange(len(entry)), entry, exit
    for zero in zeros:
        first = np.floor((start - zero[animals]).round(DIGITS))
        parts = np.maximum(np.ceil((stop - zero[animals]).round(DIGITS)) - first, 1).astype(int)
        check_memory(400 * parts.sum(), f"A model with {parts.sum():,} animal-years")
        whole = np.repeat(np.arange(len(parts)), parts)
        animals = animals[whole]
        edge = (
            zero[animals] + first[whole] + np.arange(len(whole)) - (parts.cumsum() - parts)[whole]
        )
        start, stop = np.maximum(start[whole], edge), np.minimum(stop[whole], edge + 1)
    return animals, start, stop


class ExactTimes(OwnModel):
    layout: Spells

    def __init__(self, records: Records, options: ModelOptions, causes: Causes) -> None:
        super().__init__(records, options, causes, layout := Spells(records, options))
        self.detection = self.chance("detection", options.detection, Cells({}, 1))
        if records.shares_unknown:
            self.unknown_cause = UnknownCause(records, self.coefficients)
        self._hazards, row = self.mortality.on(layout.intervals, sliced=False)
        count, spell = records.data.count[layout.animal], np.arange(len(row)) < layout.spells
        years = layout.intervals[YEARS]
        self._watched = np.bincount(row, count * spell)
        told, causes_in = (
            records.fate[layout.animal[~spell]],
            np.arange(len(causes.models))[:, None],
        )
        named = len(records.recovered_causes)
        self._death_row = row[~spell]
        self._may_be = np.where(told < named, causes_in == told, causes_in < named)
        """(causes, deaths): whether each death may have been of each cause."""
        self._deaths, self._moment = count[~spell], years[~spell]
        self._exposure = count[spell] @ years[spell]

    def loglik(self, theta: Array) -> tuple[float, Array]:
        steps, pull = self._hazards(theta)
        fatal = self._fatal(steps) + TINY
        total = self._deaths @ np.log(fatal / self._moment) - (steps[..., 0] @ self._watched).sum()
        adjoint, gradient = np.tile(-self._watched, (len(steps), 1)), np.zeros(len(theta))
        np.add.at(adjoint.T, self._death_row, (self._may_be * self._deaths / fatal).T)
        pull(adjoint[..., None], gradient)
        if self.unknown_cause:
            total += self.unknown_cause.loglik(theta, gradient)
        return total, gradient

    def _fatal(self, steps: Array) -> Array:
        """The hazard, over its moment, of what each death may have been."""
        return (steps[:, self._death_row, 0] * self._may_be).sum(axis=0)

    def starts(self) -> list[Array]:
        causes = list(self.mortality.hazards)
        deaths = (self._may_be / self._may_be.sum(axis=0)) @ self._deaths + 0.1
        hazards = dict(zip(causes, deaths / self._exposure, strict=True))
        return [self.coefficients.start(guess) for guess in self.mortality.guesses(hazards)]

    def check_possible(self, theta: Array) -> None:
        impossible = self._fatal(self._hazards(theta)[0]) == 0
        if impossible.any():
            raise Declined(
                f"The fixed values make the data impossible: {self._deaths[impossible].sum():g} "
                "animals died where their cause has no hazard. Free or correct those values."
            )

    def data_key(self) -> str:
        stays = np.array([self.layout.entry, self.layout.exit])
        return self.records.key(hashlib.sha1(stays.data, usedforsecurity=False).hexdigest())
