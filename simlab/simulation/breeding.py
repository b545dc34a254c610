"""Runs a breeding population year by year, and hands over those alive during the survey.

Density acts on births alone, so lives are independent of one another. Their luck is drawn ahead as
one sequence, and each newborn takes the next.
"""

from dataclasses import replace

import numpy as np

from simlab.hazards.schedule import HORIZON, Schedule, age_grid
from simlab.scenario.causes import true_schedule
from simlab.scenario.population import SEXES, Population
from simlab.scenario.world import World
from simlab.simulation.deaths import Reaper
from simlab.simulation.lives import Lives, draw_covariates
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.sizes import check_size

_MOST_BIRTHS = 5_000_000
_OLDEST_FOUNDER = 150


def breed(world: World, population: Population, streams: Streams) -> Lives:
    """Every animal that is alive on some occasion, marked or not."""
    clock, burn_in = world.survey.clock, population.burn_in
    years = burn_in + int(clock[-1]) + 1
    nursery = _Nursery(world, population, streams)
    # Changes from one year to the next, in all animals and in breeding females.
    changes = np.zeros((2, years + 1), np.int64)
    cohorts: list[Lives] = []

    def enrol(lives: Lives, year: int) -> None:
        born = lives.birth + burn_in
        dead_on = np.maximum(np.ceil(born + lives.lifespan), born + 1)
        dead_on = np.minimum(dead_on, years).astype(int)
        female = lives.covariates["sex"] == SEXES[0]
        mature_on = np.minimum(np.maximum(born + population.maturity, 0), dead_on).astype(int)
        changes[0, year] += len(born)
        changes[0] -= np.bincount(dead_on, minlength=years + 1)
        changes[1] += np.bincount(mature_on[female], minlength=years + 1)
        changes[1] -= np.bincount(dead_on[female], minlength=years + 1)
        cohorts.append(lives)

    enrol(nursery.founders(), 0)
    crowding = max(nursery.lifetime_daughters() - 1, 0) / (population.capacity or np.inf)
    random = streams["births"]
    for year in range(years):
        alive, mothers = changes[:, : year + 1].sum(axis=1)
        if not alive:
            _check_survival(year - burn_in)
            break
        litter, extra = divmod(population.fertility / (1 + crowding * alive), 1)
        births = mothers * int(litter) + random.binomial(mothers, extra)
        if nursery.dealt + births > _MOST_BIRTHS:
            raise InputError(
                f"The population runs away: by year {year + 1} of {years} it holds {alive:,} "
                f"animals, and over {_MOST_BIRTHS:,} have been born. Set or lower "
                "population.capacity, or lower population.fertility or population.burn_in."
            )
        if births:
            enrol(nursery.deal(np.full(births, float(year - burn_in))), year)

    lives = Lives.joined(cohorts)
    entered = np.searchsorted(clock, lives.birth)
    age = clock[entered] - lives.birth
    present = (age == 0) | (lives.lifespan > age)
    check_size(present.sum(), len(clock), what="This population")
    return replace(lives, marked=entered, age_at_marking=age).take(present)


def _check_survival(occasion: int) -> None:
    """A population may die out under the survey's eyes, but not before it starts."""
    if occasion <= 0:
        raise InputError(
            f"The population died out {1 - occasion} years before the survey. Raise "
            "population.fertility or population.founders, or shorten population.burn_in."
        )


class _Nursery:
    """An endless sequence of newborns. Drawing more of it leaves its beginning as it was."""

    def __init__(self, world: World, population: Population, streams: Streams) -> None:
        self._world, self._population, self._streams = world, population, streams
        self._schedules: list[Schedule] = [world.schedule()]
        if population.males:
            self._schedules.append(true_schedule(population.male_causes(world.causes), age_grid()))
        before = population.burn_in + _OLDEST_FOUNDER
        self._reaper = Reaper(world, self._schedules, streams, before)
        self.dealt = 0
        self._draw(16 * (population.capacity or population.founders))

    def deal(self, birth: Array) -> Lives:
        """The lives of the next animals, which are born at these times."""
        these = slice(self.dealt, self.dealt + len(birth))
        self.dealt = these.stop
        if self.dealt > len(self._frailty):
            self._draw(2 * self.dealt)
        zero = 0 * birth
        deaths = self._reaper.strike(birth, zero, self._endurance[these], self._schedule[these])
        covariates = {name: values[these] for name, values in self._covariates.items()}
        return Lives(zero, zero, birth, self._frailty[these], *deaths, covariates)

    def founders(self) -> Lives:
        """The survivors of past years with equal births."""
        ages = np.arange(1, _OLDEST_FOUNDER + 1)
        alive = np.max([schedule.survival(ages) for schedule in self._schedules], axis=0)
        oldest, wanted = max((alive > 1e-3 * alive[0]).sum(), 1), self._population.founders
        random, found = self._streams["founders"], list[Lives]()
        while sum(len(lives.birth) for lives in found) < wanted:
            if self.dealt > _MOST_BIRTHS / 2:
                raise InputError(
                    f"Too few animals live a year to make up {wanted:,} founders. Lower "
                    "population.founders, or the hazards."
                )
            age = random.integers(1, oldest + 1, max(wanted, self.dealt // 4))
            tried = self.deal(-1.0 * (age + self._population.burn_in))
            found.append(tried.take(tried.lifespan > age))
        return Lives.joined(found).take(slice(wanted))

    def lifetime_daughters(self) -> float:
        """Of a newborn female that is not crowded, and whose frailty and traits are average."""
        breeding = self._schedules[0].survival(np.arange(self._population.maturity, HORIZON)).sum()
        return self._population.fertility * self._population.female_share * breeding

    def _draw(self, size: int) -> None:
        size, streams = min(size, _MOST_BIRTHS), self._streams
        male = 1 * (streams["sex"].random(size) >= self._population.female_share)
        self._schedule = male * (len(self._schedules) - 1)
        self._frailty = self._world.frailty.quantile(streams["frailty"].random(size))
        traits, multipliers = draw_covariates(self._world, self._frailty, streams)
        self._covariates = {"sex": np.array(SEXES, object)[male], **traits}
        self._endurance = self._reaper.endurances(multipliers)
