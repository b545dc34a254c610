"""The exact chances of living through each interval, and of dying of each cause in it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from simlab.hazards.schedule import age_grid
from simlab.scenario.causes import true_schedule
from simlab.scenario.world import World
from simlab.simulation.deaths import hazards_by_time
from simlab.simulation.joint import Joint
from simlab.support.arrays import Array, distinct_rows


class Risks(NamedTuple):
    """For animals that are alive at the start of the interval that ends on each occasion.

    Attributes:
        share: (batches): of each batch, the animals that run these risks.
        survival: (batches, occasions, states of life).
        deaths: (batches, occasions, states of life, causes).
    """

    share: Array
    survival: Array
    deaths: Array


def risks_of(world: World, joint: Joint, age: Array, lifelong: Array) -> Iterator[Risks]:
    """Of the batches of `joint`, marked at `age`, with hazards times `lifelong` (batches, causes).

    If no state bears on death, sightings tell nothing of an animal's frailty but that it lives, and
    the mean over frailty can be taken first. Otherwise each frailty has risks of its own.
    """
    by_state = joint.hazards(world.causes)
    by_state = by_state[:1] if (by_state == by_state[0]).all() else by_state
    survey, marked = world.survey, joint.at.marked.ravel()
    # Where all years are alike, a later batch lives as the first of its age does.
    alike = not (survey.times or any(cause.varies for cause in world.causes.values()))
    start = 0 * marked if alike else marked
    firsts, life = distinct_rows([age, start, *lifelong.T], len(age))
    birth = survey.marking_times(start) - age
    looks = [np.append(age[b], survey.clock[start[b] + 1 :] - birth[b]).round(9) for b in firsts]
    every_look = np.concatenate(looks)
    grid = np.union1d(age_grid(0, every_look.max()).round(12), every_look)
    steps = true_schedule(world.causes, grid).steps
    frailties, shares = world.frailty.nodes()
    by_frailty = world.multipliers(frailties)
    by_time = None if alike else hazards_by_time(world, joint.at)

    apart = len(frailties) if len(by_state) > 1 else 1
    share = np.ones((apart, len(firsts)))
    survival = np.zeros((apart, len(firsts), survey.occasions, len(by_state)))
    deaths = np.zeros((*survival.shape, len(world.causes)))
    for row, batch in enumerate(firsts):
        places = np.searchsorted(grid, looks[row])
        with np.errstate(divide="ignore"):  # those who lived to be marked are the sturdier ones
            survivors = softmax(np.log(shares) - by_frailty @ steps[:, : places[0]].sum(axis=1))
        hazards = steps[:, places[0] : places[-1]] * lifelong[batch, :, None]
        if by_time is not None:
            hazards *= by_time[:, batch, start[batch] : -1].repeat(np.diff(places), axis=1)
        lived, died = _by_interval(hazards, by_frailty[:, None] * by_state, places - places[0])
        if apart > 1:
            share[:, row] = survivors
        else:
            lived, died = _mean_over_frailty(survivors, lived, died)
        survival[:, row, 1 : len(places)], deaths[:, row, 1 : len(places)] = lived, died
    since = np.maximum(np.arange(survey.occasions) - marked[:, None], 0)
    for part in range(apart):
        cells = (part, life[:, None], since)
        yield Risks(share[part, life], survival[cells], deaths[cells])


def _by_interval(hazards: Array, multipliers: Array, places: Array) -> tuple[Array, Array]:
    """Sum the fine steps of `hazards` (causes, steps) into the intervals between `places`.

    `multipliers` are (frailties, states, causes). Returns the chances of surviving (frailties,
    intervals, states), and of dying (frailties, intervals, states, causes).
    """
    total = multipliers @ hazards
    burden = np.cumsum(total, axis=-1) - total
    reached = np.exp(burden[..., places[:-1]].repeat(np.diff(places), axis=-1) - burden)
    exposed = reached * -np.expm1(-total) / np.maximum(total, 1e-300)
    died = np.add.reduceat(exposed[:, :, None] * hazards, places[:-1], axis=-1)
    lived = np.exp(-np.add.reduceat(total, places[:-1], axis=-1))
    return np.moveaxis(lived, -1, 1), np.moveaxis(died * multipliers[..., None], -1, 1)


def _mean_over_frailty(shares: Array, lived: Array, died: Array) -> tuple[Array, Array]:
    """The frail die first, so each interval has its own mix of frailties."""
    alive = np.cumprod(np.concatenate([0 * lived[:, :1] + 1, lived[:, :-1]], axis=1), axis=1)
    alive *= shares[:, None, None]
    mix = alive / np.maximum(alive.sum(axis=0), 1e-300)
    return (mix * lived).sum(axis=0), (mix[..., None] * died).sum(axis=0)
