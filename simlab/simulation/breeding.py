"""Runs a breeding population year by year, and hands over those alive during the survey.

Density acts on births alone, so lives are independent of one another and of the year. They are
drawn ahead as one sequence, and each newborn takes the next.
"""

from dataclasses import replace

import numpy as np

from simlab.hazards.schedule import HORIZON, Schedule, age_grid
from simlab.scenario.causes import true_schedule
from simlab.scenario.model import Scenario
from simlab.scenario.population import SEXES, Population
from simlab.simulation.lives import Lives, draw_deaths
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.sizes import check_size

_MOST_BIRTHS = 5_000_000
_OLDEST_FOUNDER = 150


def breed(scenario: Scenario, population: Population, streams: Streams) -> Lives:
    """Every animal that is alive on some occasion, marked or not."""
    years = population.burn_in + scenario.survey.occasions
    nursery = _Nursery(scenario, population, streams)
    founders, founded = nursery.founders(), nursery.dealt
    # Changes from one year to the next, in all animals and in breeding females.
    changes = np.zeros((2, years + 1), np.int64)

    def enrol(animals: Array, born: Array | int) -> None:
        dead_on = np.clip(np.ceil(born + nursery.lives.lifespan[animals]), born + 1, years)
        mature_on = np.clip(born + population.maturity, 0, dead_on)
        female = nursery.lives.covariates["sex"][animals] == SEXES[0]
        changes[0, np.max(born, initial=0)] += len(animals)
        for row, when, sign in ((0, dead_on, -1), (1, mature_on[female], 1)):
            changes[row] += sign * np.bincount(when.astype(int), minlength=years + 1)
        changes[1] -= np.bincount(dead_on[female].astype(int), minlength=years + 1)

    enrol(*founders)
    crowding = max(nursery.lifetime_daughters() - 1, 0) / (population.capacity or np.inf)
    random, births = streams["births"], np.zeros(years, np.int64)
    for year in range(years):
        alive, mothers = changes[:, : year + 1].sum(axis=1)
        if not alive:
            _check_survival(year - population.burn_in)
            break
        litter, extra = divmod(population.fertility / (1 + crowding * alive), 1)
        births[year] = mothers * int(litter) + random.binomial(mothers, extra)
        if nursery.dealt + births[year] > _MOST_BIRTHS:
            raise InputError(
                f"The population runs away: by year {year + 1} of {years} it holds {alive:,} "
                f"animals, and over {_MOST_BIRTHS:,} have been born. Set or lower "
                "population.capacity, or lower population.fertility or population.burn_in."
            )
        enrol(nursery.deal(births[year]), year)

    animals = np.append(founders[0], np.arange(founded, nursery.dealt))
    birth = np.append(founders[1], np.repeat(np.arange(years), births)) - population.burn_in
    present = (birth >= 0) | (birth + nursery.lives.lifespan[animals] > 0)
    check_size(present.sum(), scenario.survey.occasions, what="This population")
    birth = birth[present]
    entered = np.maximum(birth, 0)
    lives = nursery.lives.take(animals[present])
    return replace(lives, birth=1.0 * birth, marked=entered, age_at_marking=1.0 * (entered - birth))


def _check_survival(occasion: int) -> None:
    """A population may die out under the survey's eyes, but not before it starts."""
    if occasion <= 0:
        raise InputError(
            f"The population died out {1 - occasion} years before the survey. Raise "
            "population.fertility or population.founders, or shorten population.burn_in."
        )


class _Nursery:
    """An endless sequence of lives. Drawing more of it leaves its beginning as it was."""

    def __init__(self, scenario: Scenario, population: Population, streams: Streams) -> None:
        self._scenario, self._population, self._streams = scenario, population, streams
        self._schedules: list[Schedule] = [scenario.schedule()]
        if population.males:
            self._schedules.append(
                true_schedule(population.male_causes(scenario.causes), age_grid())
            )
        self.dealt = 0
        self.lives = self._draw(16 * (population.capacity or population.founders))

    def deal(self, number: int) -> Array:
        """The places in `lives` of the next animals."""
        self.dealt += number
        if self.dealt > len(self.lives.lifespan):
            self.lives = self._draw(2 * self.dealt)
        return np.arange(self.dealt - number, self.dealt)

    def founders(self) -> tuple[Array, Array]:
        """The survivors of past years with equal births: their places, and their years of birth."""
        ages = np.arange(1, _OLDEST_FOUNDER + 1)
        alive = np.max([schedule.survival(ages) for schedule in self._schedules], axis=0)
        oldest, wanted = max((alive > 1e-3 * alive[0]).sum(), 1), self._population.founders
        random, places, born = self._streams["founders"], np.empty(0, int), np.empty(0, int)
        while len(places) < wanted:
            if self.dealt > _MOST_BIRTHS / 2:
                raise InputError(
                    f"Too few animals live a year to make up {wanted:,} founders. Lower "
                    "population.founders, or the hazards."
                )
            tried = self.deal(max(wanted, self.dealt // 4))
            age = random.integers(1, oldest + 1, len(tried))
            living = self.lives.lifespan[tried] > age
            places, born = np.append(places, tried[living]), np.append(born, -age[living])
        return places[:wanted], born[:wanted]

    def lifetime_daughters(self) -> float:
        """Of a newborn female that is not crowded, and whose frailty and traits are average."""
        breeding = self._schedules[0].survival(np.arange(self._population.maturity, HORIZON)).sum()
        return self._population.fertility * self._population.female_share * breeding

    def _draw(self, size: int) -> Lives:
        scenario, population, streams = self._scenario, self._population, self._streams
        size = min(size, _MOST_BIRTHS)
        male = streams["sex"].random(size) >= population.female_share
        frailty = scenario.frailty.quantile(streams["frailty"].random(size))
        covariates = {"sex": np.array(SEXES, object)[1 * male]}
        multipliers = scenario.multipliers(frailty)
        for name, trait in population.covariates.items():
            excess = trait.sd * streams[f"covariate {name}"].standard_normal(size)
            covariates[name] = trait.mean + excess
            struck = np.isin(list(scenario.causes), trait.causes or scenario.target)
            multipliers[:, struck] *= np.exp(np.clip(trait.effect * excess, -50, 50))[:, None]
        zero = np.zeros(size)
        deaths = [draw_deaths(each, zero, multipliers, streams) for each in self._schedules]
        lifespan, cause = (np.where(male, *of) for of in zip(deaths[-1], deaths[0], strict=True))
        return Lives(zero, zero, zero, lifespan, cause, frailty, covariates)
