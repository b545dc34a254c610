"""The true lives of marked animals: what each was like, when it died, and of what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from simlab.hazards.schedule import Schedule
from simlab.scenario.world import World
from simlab.simulation.deaths import Reaper, hazards_by_covariates
from simlab.simulation.recording import stacked
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array


@dataclass(frozen=True)
class Lives:
    """A value an animal. Times are in years, with the first occasion at 0.

    Until the survey has watched a breeding population, `marked` is the first chance of marking.
    `path` is as in `Deaths`.
    """

    marked: Array
    age_at_marking: Array
    birth: Array
    frailty: Array
    lifespan: Array
    cause: Array
    path: Array
    covariates: Mapping[str, Array] = field(default_factory=dict)

    def take(self, animals: Array | slice) -> "Lives":
        columns = {k: v[animals] for k, v in self._columns().items()}
        return Lives(**columns, covariates={k: v[animals] for k, v in self.covariates.items()})

    @staticmethod
    def joined(parts: Sequence["Lives"]) -> "Lives":
        columns = stacked([part._columns() for part in parts])
        return Lives(**columns, covariates=stacked([part.covariates for part in parts]))

    def _columns(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if name != "covariates"}


def live(world: World, streams: Streams) -> Lives:
    """Release the survey's batches, and let each cause race for each animal."""
    occasion, age, number = world.survey.batches()
    marked, age = np.repeat(occasion, number), np.repeat(age, number).astype(float)
    birth, schedule = world.survey.marking_times(marked) - age, world.schedule()
    frailty = _frailty_of_survivors(world, schedule, age, streams["frailty"].random(len(age)))
    covariates, multipliers = draw_covariates(world, frailty, streams)
    reaper = Reaper(world, [schedule], streams)
    deaths = reaper.strike(birth, age, reaper.endurances(multipliers), np.zeros_like(marked))
    return Lives(marked, age, birth, frailty, *deaths, covariates)


def draw_covariates(
    world: World, frailty: Array, streams: Streams
) -> tuple[dict[str, Array], Array]:
    """The animals' traits, and (animals, causes) what these and frailty do to their hazards."""
    animals, multipliers = len(frailty), world.multipliers(frailty)
    covariates = {
        name: trait.mean + trait.sd * streams[f"covariate {name}"].standard_normal(animals)
        for name, trait in world.all_covariates.items()
    }
    if covariates:
        multipliers *= hazards_by_covariates(world, covariates, animals)
    return covariates, multipliers


def _frailty_of_survivors(world: World, schedule: Schedule, age: Array, quantile: Array) -> Array:
    """Frailty is dealt at birth, so animals marked when older are the sturdier ones."""
    if age.any() and (world.frailty.variance or world.frailty.multipliers):
        edges = np.linspace(0, 1, 1 + 2**14)
        frailties = world.frailty.quantile((edges[:-1] + edges[1:]) / 2)
        frail = schedule.steps[np.isin(schedule.causes, world.frail_causes)].sum(axis=0)
        for marked_at in set(world.survey.release_age) - {0}:
            burden = np.interp(marked_at, schedule.ages, np.append(0, np.cumsum(frail)))
            left = np.cumsum(np.exp(-burden * (frailties - frailties.min())))
            batch = age == marked_at
            quantile[batch] = np.interp(quantile[batch], np.append(0, left / left[-1]), edges)
    return world.frailty.quantile(quantile)
