"""Where the animals go, and what the survey records of them.

Each stream gives every animal one number on every occasion after its marking, dead or alive, so
that two scenarios that differ a little have nearly the same luck.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.scenario.model import Scenario
from simlab.simulation.lives import Lives
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError
from simlab.support.jit import kernel

STATES = ("unmarked", "present", "away", "gone", "dead", "removed")
UNMARKED, PRESENT, AWAY, GONE, DEAD, REMOVED = range(len(STATES))
KINDS = ("confirmed", "unconfirmed")


@dataclass(frozen=True)
class Whereabouts:
    """The hidden side of the survey. Classes are those at marking."""

    states: Array
    mover_class: Array
    detection_class: Array


def watch(
    scenario: Scenario, lives: Lives, streams: Streams
) -> tuple[CaptureData, Lives, Whereabouts]:
    """The data, and the truth about the animals that are in them."""
    survey, detection, emigration = scenario.survey, scenario.detection, scenario.emigration
    animals, occasions = len(lives.birth), np.arange(survey.occasions)
    # The first occasion on which the animal is dead; it is alive on that of its marking.
    dead_on = np.clip(np.ceil(lives.birth + lives.lifespan), lives.marked + 1, survey.occasions)
    dead_on = dead_on.astype(np.int32)
    mover = emigration.class_of(streams["mover class"].random(animals))
    shyness = detection.class_of(streams["detection class"].random(animals))
    firsts, cohort = distinct_rows([lives.birth], animals)
    shift = detection.shift(occasions - lives.birth[firsts, None], occasions)

    newborn = lives.age_at_marking == 0
    released = np.ones(animals, bool)
    if scenario.population:
        released = streams["marking"].random(animals) < survey.marked_at_birth
        released &= newborn & survey.surveyed[lives.marked]

    states = np.zeros((animals, survey.occasions), np.int8)
    sightings = np.zeros_like(states)
    removed = np.zeros(animals, bool)
    _follow(
        (lives.marked, released, newborn, dead_on, cohort, mover, shyness),
        (
            emigration.by_class("permanent"),
            emigration.by_class("leave"),
            emigration.by_class("return"),
            np.cumsum(emigration.class_shares),
        ),
        (
            detection.by_class("classes"),
            detection.by_class("confirmed"),
            np.cumsum(detection.class_shares),
        ),
        np.where(survey.surveyed, logit(survey.detection) + shift, -np.inf),
        detection.sd * streams["individual detection"].standard_normal(animals),
        emigration.redraw,
        survey.removal,
        streams["movement"],
        streams["sightings"],
        (states, sightings, removed),
    )
    sightings[:, ~survey.surveyed] = NOT_SURVEYED

    causes = scenario.recovered_causes
    recovery = np.array([cause.recovery for cause in scenario.causes.values()])
    code = np.array([causes.index(name) if name in causes else NEVER for name in scenario.causes])
    reported = streams["recoveries"].random(animals) < recovery[lives.cause]
    reported &= (dead_on < survey.occasions) & ~removed
    age = lives.age_at_marking
    if scenario.population:
        aged = released | (streams["ageing"].random(animals) < survey.aged_at_capture)
        caught = np.flatnonzero((sightings > 0).any(axis=1))
        if not len(caught):
            raise InputError(
                f"The survey caught none of the {animals:,} animals. Raise survey.detection, "
                "survey.marked_at_birth or the size of the population."
            )
        columns: list[Array] = [sightings, states, removed, reported, dead_on, mover, shyness, aged]
        sightings, states, removed, reported, dead_on, mover, shyness, aged = (
            column[caught] for column in columns
        )
        first, lives = (sightings > 0).argmax(axis=1), lives.take(caught)
        lives = replace(lives, marked=first, age_at_marking=first - lives.birth)
        age = np.where(aged, lives.age_at_marking, np.nan)
        states[occasions < first[:, None]] = UNMARKED
    sightings.flags.writeable = False
    data = CaptureData(
        sightings,
        removed=removed,
        death=np.where(reported, dead_on, NEVER),
        cause=np.where(reported, code[lives.cause], NEVER),
        age=age,
        covariates=lives.covariates,
        causes=causes,
        kinds=KINDS if detection.confirmed else ("seen",),
        first_interval=None if survey.first_interval == 1 else survey.first_interval,
        target=scenario.target,
    )
    return data, lives, Whereabouts(states, mover, shyness)


@kernel
def _follow(
    animals: tuple[Array, Array, Array, Array, Array, Array, Array],
    movers: tuple[Array, Array, Array, Array],
    observers: tuple[Array, Array, Array],
    logit_seen: Array,
    own_logit: Array,
    redraw: bool,
    removal: float,
    movement: np.random.Generator,
    looking: np.random.Generator,
    out: tuple[Array, Array, Array],
) -> None:
    """Walk each animal through the occasions. `logit_seen` is (cohorts, occasions).

    An animal that is not `released` on the occasion it enters waits to be caught, though not while
    it is `newborn`.
    """
    entered, released, newborn, dead_on, cohort, first_mover, first_shyness = animals
    permanent, leave, back, mover_edges = movers
    class_logit, confirmed, shyness_edges = observers
    states, sightings, removed = out
    for i in range(len(entered)):
        state, mover, shyness = PRESENT, first_mover[i], first_shyness[i]
        is_marked = False
        for t in range(entered[i], states.shape[1]):
            move, new_mover, new_shyness = movement.random(), movement.random(), movement.random()
            look, kind, keep = looking.random(), looking.random(), looking.random()
            if t == entered[i] or state == REMOVED:
                pass
            elif t >= dead_on[i]:
                state = DEAD
            elif state == PRESENT and move < permanent[mover]:
                state = GONE
            elif state == PRESENT and 1 - move <= (1 - permanent[mover]) * leave[mover]:
                state = AWAY
            elif state == AWAY and move < back[mover]:
                state = PRESENT
                if redraw:
                    mover, shyness = (
                        _pick(mover_edges, new_mover),
                        _pick(shyness_edges, new_shyness),
                    )
            states[i, t] = state
            if state != PRESENT:
                continue
            odds_against = np.exp(-logit_seen[cohort[i], t] - class_logit[shyness] - own_logit[i])
            seen = look < 1 / (1 + odds_against)
            if t == entered[i]:
                seen = released[i] or (seen and not newborn[i])
            if seen:
                sightings[i, t] = 1 if kind < confirmed[shyness] else 2
                if is_marked and keep < removal:
                    removed[i], state = True, REMOVED
                is_marked = True


@kernel
def _pick(edges: Array, quantile: float) -> int:
    chosen = 0
    while chosen < len(edges) - 1 and quantile >= edges[chosen]:
        chosen += 1
    return chosen
