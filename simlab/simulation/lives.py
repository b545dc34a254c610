"""The true lives of marked animals: when each died, and of what."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from simlab.hazards.schedule import Schedule
from simlab.scenario.model import Scenario
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array
from simlab.support.jit import kernel

IMMORTAL = -1


@dataclass(frozen=True)
class Lives:
    """A value an animal. Times are in years, with the first occasion at 0.

    Until the survey has watched a breeding population, `marked` is the first chance of marking.
    """

    marked: Array
    age_at_marking: Array
    birth: Array
    lifespan: Array
    cause: Array
    frailty: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)

    def take(self, animals: Array) -> "Lives":
        columns = {k: v[animals] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return Lives(**columns, covariates={k: v[animals] for k, v in self.covariates.items()})


def live(scenario: Scenario, streams: Streams) -> Lives:
    """Release the survey's batches, and let each cause race for each animal."""
    occasion, age, number = scenario.survey.batches()
    marked, age = np.repeat(occasion, number), np.repeat(age, number).astype(float)
    schedule = scenario.schedule()
    frailty = _frailty_of_survivors(scenario, schedule, age, streams["frailty"].random(len(age)))
    lifespan, cause = draw_deaths(schedule, age, scenario.multipliers(frailty), streams)
    return Lives(marked, age, scenario.survey.births(marked, age), lifespan, cause, frailty)


def draw_deaths(
    schedule: Schedule, age: Array, multipliers: Array, streams: Streams
) -> tuple[Array, Array]:
    """Age at death and its cause, for animals now alive at `age`.

    `multipliers` (animals, causes) scale the hazards of the schedule.
    """
    lifespan, cause = np.full(len(age), np.inf), np.full(len(age), IMMORTAL, np.int32)
    for index, name in enumerate(schedule.causes):
        endurance = streams[f"death by {name}"].standard_exponential(len(age))
        with np.errstate(divide="ignore", over="ignore"):
            endurance /= multipliers[:, index]
        cumulative = np.concatenate([[0.0], np.cumsum(schedule.steps[index])])
        _strike(schedule.ages, cumulative, age, endurance, index, lifespan, cause)
    return lifespan, cause


@kernel
def _strike(
    ages: Array,
    cumulative: Array,
    alive_at: Array,
    endurance: Array,
    index: int,
    lifespan: Array,
    cause: Array,
) -> None:
    """End each life where this cause's hazard has added up to its endurance, if that is sooner.

    The hazard is level between two ages of the grid, and after the last.
    """
    for animal in range(len(alive_at)):
        step = min(_step_of(ages, alive_at[animal]), len(ages) - 2)
        hazard = (cumulative[step + 1] - cumulative[step]) / (ages[step + 1] - ages[step])
        fatal = cumulative[step] + hazard * (alive_at[animal] - ages[step]) + endurance[animal]
        step = min(_step_of(cumulative, fatal), len(ages) - 2)
        hazard = (cumulative[step + 1] - cumulative[step]) / (ages[step + 1] - ages[step])
        if hazard > 0:
            death = ages[step] + (fatal - cumulative[step]) / hazard
            if death < lifespan[animal]:
                lifespan[animal], cause[animal] = death, index


@kernel
def _step_of(rising: Array, value: float) -> int:
    """The last place in `rising` that holds no more than `value`."""
    low, high = 0, len(rising)
    while high - low > 1:
        middle = (low + high) // 2
        if rising[middle] <= value:
            low = middle
        else:
            high = middle
    return low


def _frailty_of_survivors(
    scenario: Scenario, schedule: Schedule, age: Array, quantile: Array
) -> Array:
    """Frailty is dealt at birth, so animals marked when older are the sturdier ones."""
    edges = np.linspace(0, 1, 1 + 2**14)
    frail = np.isin(schedule.causes, scenario.frail_causes)
    for marked_at in set(scenario.survey.release_age) - {0}:
        burden = schedule.steps[frail][:, schedule.ages[1:] <= marked_at].sum()
        frailties = scenario.frailty.quantile((edges[:-1] + edges[1:]) / 2)
        left = np.cumsum(np.exp(-burden * (frailties - frailties.min())))
        batch = age == marked_at
        quantile[batch] = np.interp(quantile[batch], np.append(0, left / left[-1]), edges)
    return scenario.frailty.quantile(quantile)
