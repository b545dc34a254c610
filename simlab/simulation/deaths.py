"""When each animal dies, and of what.

Against each cause an animal has an *endurance*, drawn at random. It dies when a hazard, summed
over its life so far, has used one of them up.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from simlab.hazards.schedule import Schedule
from simlab.scenario.moment import Moment
from simlab.scenario.shares import level_at
from simlab.scenario.world import World
from simlab.simulation.joint import Joint
from simlab.simulation.streams import Streams
from simlab.simulation.walking import wander
from simlab.support.arrays import Array, distinct_rows
from simlab.support.jit import kernel

IMMORTAL = -1


class Deaths(NamedTuple):
    """`path` (animals, occasions) holds the states of life; one column, if there are none."""

    lifespan: Array
    cause: Array
    path: Array


class Reaper:
    """Ends the lives of one world. Its calendar begins `before` years before the survey.

    Attributes:
        varies: Whether a life depends on when it is lived, or on states.
    """

    def __init__(
        self, world: World, schedules: list[Schedule], streams: Streams, before: int = 0
    ) -> None:
        self._world, self._streams, self._before = world, streams, before
        self._random = cache(streams.__getitem__)
        self._ages = schedules[0].ages
        self._cumulative = np.zeros((len(world.causes), len(schedules), len(self._ages)))
        for number, schedule in enumerate(schedules):
            np.cumsum(schedule.steps, axis=1, out=self._cumulative[:, number, 1:])
        self._processes = [process for process in world.processes() if process.of_life]
        self.varies = bool(self._processes) or any(c.varies for c in world.causes.values())

    def endurances(self, multipliers: Array) -> Array:
        """(animals, causes), for animals whose hazards are multiplied by these for life."""
        names, animals = self._world.causes, len(multipliers)
        drawn = [self._streams[f"death by {name}"].standard_exponential(animals) for name in names]
        with np.errstate(divide="ignore", over="ignore"):
            return np.stack(drawn, axis=1) / multipliers

    def strike(self, birth: Array, age: Array, endurance: Array, schedule: Array) -> Deaths:
        """The deaths of animals that are now alive at `age`, each under its `schedule`."""
        animals, causes = len(age), len(self._world.causes)
        if self.varies:
            clock, entered, cohort, by_time, by_state, path = self._fortunes(birth, age)
        else:  # one interval without end, which is the same for all
            clock, entered, cohort = np.zeros(1), *np.zeros((2, animals), np.intp)
            by_time, by_state = np.ones((causes, 1, 1)), np.ones((causes, 1))
            path = np.zeros((animals, 1), np.int16)
        lifespan, cause = np.full(animals, np.inf), np.full(animals, IMMORTAL, np.int32)
        hazards = (self._ages, self._cumulative, by_time, by_state)
        each = (birth, age, entered, cohort, schedule, path)
        _strike(hazards, clock, each, endurance, lifespan, cause)
        return Deaths(lifespan, cause, path[:, self._before :].copy() if self._processes else path)

    def _fortunes(self, birth: Array, age: Array) -> tuple[Array, ...]:
        """The intervals, what each does to the hazards, and each animal's states in them."""
        world, survey = self._world, self._world.survey
        clock = np.append(np.arange(-self._before, 0), survey.clock)
        entered = np.searchsorted(clock, birth + age + 1e-9) - 1
        firsts, cohort = distinct_rows([birth, age], len(age))
        born, marked, since = (
            column[firsts].reshape(-1, 1, 1, 1)
            for column in (birth, entered - self._before, birth + age)
        )
        occasion = np.arange(-self._before, survey.occasions)[:, None]
        at = Moment(survey, self._streams.normals, born, marked, since, occasion)
        joint = Joint(self._processes, at)
        if self._processes:
            luck = {trait: self._random(trait).random(len(age)) for trait in joint.traits}
            dealt = {trait: level_at(joint.traits[trait], luck[trait]) for trait in luck}
            path = wander(joint, entered, cohort, joint.state(dealt, len(age)), self._random)
        else:
            path = np.zeros((len(age), 1), np.int16)
        by_state = joint.hazards(world.causes).T.copy()
        return clock, entered, cohort, hazards_by_time(world, at), by_state, path


def hazards_by_time(world: World, at: Moment) -> Array:
    """(causes, births, occasions): what each hazard is multiplied by after each occasion."""
    by_cause = [cause.multiplier(at, name) for name, cause in world.causes.items()]
    return np.array([each[:, 0, :, 0] for each in by_cause])


def hazards_by_covariates(world: World, covariates: Mapping[str, Array], animals: int) -> Array:
    """(animals, causes): what the measured traits multiply each hazard by."""
    effects = np.zeros((animals, len(world.causes)))
    for name, trait in world.all_covariates.items():
        struck = np.isin(list(world.causes), trait.causes or world.target)
        effects += np.outer(trait.effect * (covariates[name] - trait.mean), struck).clip(-50, 50)
    return np.exp(effects)


@kernel
def _strike(
    hazards: tuple[Array, Array, Array, Array],
    clock: Array,
    animals: tuple[Array, Array, Array, Array, Array, Array],
    endurance: Array,
    lifespan: Array,
    cause: Array,
) -> None:
    """Spend each endurance interval by interval, and keep the earliest age at which one runs out.

    Interval t starts at `clock[t]`, and the last has no end.
    """
    ages, cumulative, by_time, by_state = hazards
    birth, alive_at, entered, cohort, schedule, path = animals
    for k in range(len(cumulative)):
        for i in range(len(birth)):
            summed, left = cumulative[k, schedule[i]], endurance[i, k]
            so_far = _read_off(ages, summed, alive_at[i]) if alive_at[i] else 0.0
            for t in range(entered[i], len(clock)):
                factor = by_time[k, cohort[i], t] * by_state[k, path[i, min(t, path.shape[1] - 1)]]
                if t + 1 < len(clock):
                    by_its_end = _read_off(ages, summed, clock[t + 1] - birth[i])
                    if factor * (by_its_end - so_far) <= left:
                        left, so_far = left - factor * (by_its_end - so_far), by_its_end
                        continue
                death = _read_off(summed, ages, so_far + left / factor)
                if death < lifespan[i]:
                    lifespan[i], cause[i] = death, k
                break


@kernel
def _read_off(rising: Array, values: Array, at: float) -> float:
    """The line through the points, which goes straight on after the last. Infinite if upright."""
    low, span = 0, len(rising) - 1
    while span > 1:  # bisection, in a form that compiles without a branch
        half = span // 2
        low += half * (rising[low + half] <= at)
        span -= half
    run, rise = rising[low + 1] - rising[low], values[low + 1] - values[low]
    return values[low] + rise * (at - rising[low]) / run if run else np.inf
