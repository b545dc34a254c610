"""What the survey records of the animals, and what it misses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.scenario.moment import Moment
from simlab.scenario.shares import level_at
from simlab.scenario.world import World
from simlab.simulation.joint import Joint
from simlab.simulation.lives import Lives
from simlab.simulation.recording import own_logits, recorded
from simlab.simulation.streams import Streams
from simlab.simulation.walking import DEAD, UNMARKED, Walkers, follow
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError


@dataclass(frozen=True)
class Watched:
    """The data, and the truth about the animals that are in them.

    Attributes:
        path: (animals, occasions): each animal's state, or UNMARKED, DEAD or REMOVED.
        first_state: That in which each animal entered.
        levels, whereabouts: The traits of each state, and the word for it.
    """

    data: CaptureData
    lives: Lives
    path: Array
    first_state: Array
    levels: Mapping[str, Array]
    whereabouts: Array


def watch(world: World, lives: Lives, streams: Streams) -> Watched:
    survey = world.survey
    firsts, cohort = distinct_rows([lives.birth], len(lives.birth))
    occasion = np.arange(survey.occasions)[:, None]
    born, marked = lives.birth[firsts].reshape(-1, 1, 1, 1), occasion[..., None]
    at = Moment(survey, streams.normals, born, marked, survey.marking_times(marked), occasion)
    joint = Joint(world.processes(), at)
    walkers = _walkers(world, joint, lives, cohort, streams)
    path, sightings, removed = follow(joint, walkers, cache(streams.__getitem__))

    if world.population:
        first = (sightings > 0).argmax(axis=1)
        lives = replace(lives, marked=first, age_at_marking=survey.clock[first] - lives.birth)
        path[first[:, None] > occasion.T] = UNMARKED
    age = _assigned_ages(world, lives, walkers, streams)
    causes, cause = _reports(world, joint, lives, walkers.dead_on, path, streams)
    kept: Any = sightings.any(axis=1) if world.population else slice(None)
    if world.population and not kept.any():
        raise InputError(
            f"The survey caught none of the {len(path):,} animals. Raise survey.detection, "
            "survey.marked_at_birth or the size of the population."
        )
    lives = lives.take(kept)
    data = recorded(
        world,
        sightings[kept],
        removed=removed[kept],
        death=np.where(cause == NEVER, NEVER, walkers.dead_on)[kept],
        cause=cause[kept],
        age=age[kept],
        covariates=lives.covariates,
        causes=causes,
        kinds=joint.kinds()[0],
    )
    return Watched(data, lives, path[kept], walkers.state[kept], joint.levels, joint.whereabouts())


def _walkers(world: World, joint: Joint, lives: Lives, cohort: Array, streams: Streams) -> Walkers:
    survey, animals = world.survey, len(cohort)
    # An animal is alive on the occasion of its marking, however soon it dies.
    dead_on = np.searchsorted(survey.clock, lives.birth + lives.lifespan)
    dead_on = np.maximum(dead_on, lives.marked + 1)
    released, newborn = np.ones(animals, bool), lives.age_at_marking < 1
    if world.population:
        released = streams["marking"].random(animals) < survey.marked_at_birth
        released &= newborn & survey.surveyed[lives.marked]
    dealt = {
        trait: level_at(shares, streams[trait].random(animals))
        if shares.max() < 1
        else shares.argmax()
        for trait, shares in joint.traits.items()
    }
    own_logit = own_logits(world, lives.covariates, animals)
    if world.detection.sd:
        own_logit += world.detection.sd * streams["individual detection"].standard_normal(animals)
    state, life = joint.state(dealt, animals), np.ascontiguousarray(lives.path)
    return Walkers(lives.marked, dead_on, released, newborn, cohort, state, life, own_logit)


def _assigned_ages(world: World, lives: Lives, walkers: Walkers, streams: Streams) -> Array:
    """The age at marking that the data give, or NaN."""
    survey, age = world.survey, lives.age_at_marking
    if survey.age_sd or survey.age_factor != 1:
        error = np.rint(survey.age_sd * streams["age errors"].standard_normal(len(age)))
        age = survey.assigned_ages(age, error)
    if not world.population:
        return age
    told = streams["ageing"].random(len(age)) < survey.aged_at_capture
    return np.where(walkers.released, lives.age_at_marking, np.where(told, age, np.nan))


def _reports(
    world: World, joint: Joint, lives: Lives, dead_on: Array, path: Array, streams: Streams
) -> tuple[tuple[str, ...], Array]:
    """The causes that the data can hold, and the one reported for each animal, or NEVER."""
    survey, animals = world.survey, len(path)
    names, told = world.reports.as_told(world.causes)
    luck, cause = streams["recoveries"].random(animals), np.full(animals, NEVER)
    telling = streams["causes told"].random(animals) if world.reports.acts else np.zeros(animals)
    in_time = (dead_on < survey.occasions) & (path[:, -1] == DEAD)
    for index, name in enumerate(world.causes):
        if not told[index].any():
            continue
        dead = np.flatnonzero(in_time & (lives.cause == index))
        marked, last_state = lives.marked[dead], path[dead, dead_on[dead] - 1]
        at = replace(
            joint.at,
            birth=lives.birth[dead],
            marked=marked,
            marked_at=survey.marking_times(marked),
            occasion=dead_on[dead],
            levels={trait: level[last_state] for trait, level in joint.levels.items()},
        )
        found = dead[luck[dead] < joint.recovery(name, world.causes[name], at)]
        cause[found] = level_at(told[index], telling[found])
    return names, cause
