"""The data that a scenario gives on average: its expected m-array, as capture histories.

A cell of the m-array counts the animals of a batch that were released on one occasion as one kind,
and next met on another. Its chance is a sum over the hidden states, carried forward from occasion
to occasion by the same tables that simulated animals walk through.

The cells of each batch are then strung together into whole histories, with fractional counts.
These have the right m-array by age, occasion, kind, group and time since marking. They do not have
the right mix of whole histories, which hidden differences between animals would shape.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, softmax

from simlab.data.capture import CaptureData
from simlab.scenario.model import Scenario
from simlab.scenario.moment import Moment
from simlab.scenario.world import World
from simlab.simulation.deaths import hazards_by_covariates
from simlab.simulation.joint import Joint, count_states
from simlab.simulation.recording import of_all_groups, own_logits, recorded
from simlab.simulation.risks import Risks, risks_of
from simlab.simulation.streams import Streams
from simlab.simulation.stringing import strung_together
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError

_MOST_CELLS = 5_000_000
_VALUES_OF_A_COVARIATE = 9
_STRONGEST_COVARIATE = 2.0
"""The effect of one standard deviation beyond which so few values will not do."""


class _Batches(NamedTuple):
    """Animals that are marked together and are alike, in the order of their occasions."""

    marked: Array
    age: Array
    number: Array
    covariates: Mapping[str, Array]


def obstacle(scenario: Scenario, *, years_given: bool = False) -> str | None:
    """Why this scenario's expected counts cannot be worked out, if they cannot."""
    if scenario.population:
        return "a breeding population has no exact expected counts"
    for _, _, world in scenario.parts():
        if not years_given and world.draws_years:
            return "years or cohorts are drawn anew for each survey"
        for name, trait in world.covariates.items():
            if max(abs(trait.effect), abs(trait.detection)) * trait.sd > _STRONGEST_COVARIATE:
                return f"the effect of {name} is too strong for exact expected counts"
        survey, states = world.survey, count_states(world.processes())
        batches = len(survey.batches()[0]) * _VALUES_OF_A_COVARIATE ** len(world.covariates)
        kinds = max(len(world.states.named), 2) / 2
        hidden = states * len(_own_logits(world)[0]) * kinds / 4
        told = survey.occasions * kinds**2 * len(survey.age_errors()[0])
        if batches * max(survey.occasions * max(told, hidden), states**2 / 20) > _MOST_CELLS:
            return "the survey has too many occasions and classes for exact expected counts"
    return None


def expected_data(
    scenario: Scenario, *, seed: int | None = None, replicate: int = 0
) -> CaptureData:
    """Histories with fractional counts, whose m-array is the mean over all simulations.

    Where years or cohorts are drawn at random, give a `seed`: the mean is then over all simulations
    with the years and cohorts of that seed and `replicate`.
    """
    if reason := obstacle(scenario, years_given=seed is not None):
        remedy = "Simulate a large sample instead"
        if not obstacle(scenario, years_given=True):
            remedy = "Give a seed, for the counts to be expected in that seed's years"
        raise InputError(f"No expected data: {reason}. {remedy}.")
    parts, streams = scenario.parts(), Streams(0 if seed is None else seed, replicate)
    return of_all_groups(parts, [_expected(part.world, streams) for part in parts])


def _expected(world: World, streams: Streams) -> CaptureData:
    survey, batches = world.survey, _batches(world)
    marked, age = (column.reshape(-1, 1, 1, 1) for column in batches[:2])
    marked_at, occasion = survey.marking_times(marked), np.arange(survey.occasions)[:, None]
    at = Moment(survey, streams.normals, marked_at - age, marked, marked_at, occasion)
    joint = Joint(world.processes(), at)
    (kinds, seen_as), (causes, told) = joint.kinds(), world.reports.as_told(world.causes)
    lifelong = hazards_by_covariates(world, batches.covariates, len(age))
    own_logit = own_logits(world, batches.covariates, len(age))
    # (batches, occasions, states, causes): the chance that such a death is reported.
    shape = (len(age), 1, survey.occasions, joint.size)
    found = [joint.recovery(name, cause, joint.at) for name, cause in world.causes.items()]
    reports = np.stack([np.broadcast_to(chance, shape)[:, 0] for chance in found], axis=-1)

    flows: Any = 0
    for risks in risks_of(world, joint, batches.age, lifelong):
        repeats = joint.size // risks.survival.shape[-1]
        reported = (risks.deaths.repeat(repeats, axis=2) * reports) @ told
        risks = Risks(risks.share, risks.survival.repeat(repeats, axis=2), reported)
        flows = flows + _m_array(world, joint, risks, own_logit)
    batches, flows = _as_aged(world, batches, flows)
    rows = strung_together(flows, batches.marked, joint.shares @ seen_as)
    return recorded(
        world,
        rows.sightings,
        count=rows.share * batches.number[rows.batch],
        removed=rows.removed,
        death=rows.death,
        cause=rows.cause,
        age=batches.age[rows.batch],
        covariates={name: values[rows.batch] for name, values in batches.covariates.items()},
        causes=causes,
        kinds=kinds,
    )


def _batches(world: World) -> _Batches:
    """A covariate splits each batch among the points of Gauss's rule for a normal curve."""
    marked, age, number = world.survey.batches()
    if not world.covariates:
        return _Batches(marked, age.astype(float), number, {})
    scores, weights = hermegauss(_VALUES_OF_A_COVARIATE)
    points = np.array([*product(range(len(scores)), repeat=len(world.covariates))])
    covariates = {
        name: np.tile(trait.mean + trait.sd * scores[point], len(age))
        for (name, trait), point in zip(world.covariates.items(), points.T, strict=True)
    }
    number = np.outer(number, (weights / weights.sum())[points].prod(axis=1)).ravel()
    return _Batches(marked.repeat(len(points)), 1.0 * age.repeat(len(points)), number, covariates)


def _m_array(world: World, joint: Joint, risks: Risks, own_logit: Array) -> Array:
    """The shares of each batch in each cell, as `strung_together` takes them.

    The deaths of `risks` are those reported, by the cause told.
    """
    survey, marked, states = world.survey, joint.at.marked.ravel(), joint.size
    seen_as, (own, own_shares) = joint.kinds()[1], _own_logits(world)
    batches, occasions, kinds = len(marked), survey.occasions, seen_as.shape[1]
    sighting = expit(joint.detection() + (own_logit[:, None] + own)[..., None, None])
    if_missed, if_seen = np.eye(states)[joint.after_look()]
    # (states, kinds × states): how a sighting is recorded, and the state that it leaves behind.
    let_go_as = (seen_as[..., None] * if_seen[:, None]).reshape(states, -1)
    newly_marked = risks.share[:, None, None] * own_shares[:, None] * joint.shares
    marked_before = np.searchsorted(marked, np.arange(occasions + 1)).tolist()

    # Alive and not met since their last release, by its occasion and kind.
    unmet = np.zeros((batches, len(own), occasions * kinds, states))
    met = np.zeros((batches, occasions * kinds, occasions, kinds))
    dead = np.zeros((*met.shape[:3], risks.deaths.shape[-1]))
    for now, (moves, kept) in enumerate(zip(joint.transitions(), survey.removals, strict=True)):
        old, new, earlier = marked_before[now], marked_before[now + 1], now * kinds
        waiting = unmet[:old, :, :earlier]
        dead[:old, :earlier, now] = waiting.sum(axis=1) @ risks.deaths[:old, now]
        moved = waiting @ (risks.survival[:old, now, :, None] * moves[:old])[:, None]
        seen = moved * sighting[:old, :, now, None]
        met[:old, :earlier, now] = seen.sum(axis=1) @ seen_as
        waiting[:] = (moved - seen) @ if_missed
        let_go = np.concatenate([seen.sum(axis=2) * (1 - kept), newly_marked[old:new]]) @ let_go_as
        unmet[:new, :, earlier : earlier + kinds] = let_go.reshape(new, len(own), kinds, states)
    kept = survey.removals[:, None]
    flows = np.concatenate([met * (1 - kept), met * kept, dead], axis=-1)
    return flows.reshape(batches, occasions, kinds, occasions, -1)


def _as_aged(world: World, batches: _Batches, flows: Array) -> tuple[_Batches, Array]:
    """The batches by the ages that are assigned to them, each a mix of the true batches."""
    errors, chances = world.survey.age_errors()
    age = world.survey.assigned_ages(batches.age[:, None], errors).ravel()
    if len(errors) == 1:
        return batches._replace(age=age), flows
    true = np.arange(len(batches.age)).repeat(len(errors))
    covariates = {name: values[true] for name, values in batches.covariates.items()}
    firsts, told = distinct_rows([batches.marked[true], age, *covariates.values()], len(true))
    animals = np.zeros((len(firsts), len(batches.age)))
    np.add.at(animals, (told, true), np.outer(batches.number, chances).ravel())
    number = animals.sum(axis=1)
    covariates = {name: values[firsts] for name, values in covariates.items()}
    mixed = np.tensordot(animals / np.maximum(number, 1e-300)[:, None], flows, axes=1)
    return _Batches(batches.marked[true[firsts]], age[firsts], number, covariates), mixed


def _own_logits(world: World) -> tuple[Array, Array]:
    """Values and weights that stand for each animal's own normal term of detection."""
    sd = world.detection.sd
    if not sd:
        return np.zeros(1), np.ones(1)
    score = np.linspace(-6, 6, 1 + 2 * int(np.ceil(12 * max(sd, 1))))
    return sd * score, softmax(-(score**2) / 2)
