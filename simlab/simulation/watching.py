"""Where the animals go, and what the survey records of them.

Each stream gives every animal one number on every occasion after its marking, dead or alive, so
that two scenarios that differ a little have nearly the same luck.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.scenario.model import Scenario
from simlab.scenario.shares import level_at
from simlab.simulation.joint import Joint
from simlab.simulation.lives import Lives
from simlab.simulation.streams import Streams
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError
from simlab.support.jit import kernel

STATES = ("unmarked", "present", "away", "gone", "dead", "removed")
UNMARKED, DEAD, REMOVED = map(STATES.index, ("unmarked", "dead", "removed"))
_AT_A_TIME = 1000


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
    survey = scenario.survey
    animals, occasions = len(lives.birth), np.arange(survey.occasions)
    # The first occasion on which the animal is dead; it is alive on that of its marking.
    dead_on = np.clip(np.ceil(lives.birth + lives.lifespan), lives.marked + 1, survey.occasions)
    dead_on = dead_on.astype(np.int32)
    firsts, cohort = distinct_rows([lives.birth], animals)
    joint = Joint(scenario, lives.birth[firsts])
    dealt = {k: level_at(shares, streams[k].random(animals)) for k, shares in joint.traits.items()}
    own_logit = scenario.detection.sd * streams["individual detection"].standard_normal(animals)

    newborn = lives.age_at_marking == 0
    released = np.ones(animals, bool)
    if scenario.population:
        released = streams["marking"].random(animals) < survey.marked_at_birth
        released &= newborn & survey.surveyed[lives.marked]

    states = np.zeros((animals, survey.occasions), np.int8)
    sightings, removed = np.zeros_like(states), np.zeros(animals, bool)
    each = (
        lives.marked,
        released,
        newborn,
        dead_on,
        cohort,
        joint.state(dealt, animals),
        own_logit,
    )
    words = np.array([STATES.index(word) for word in joint.whereabouts], np.int8)
    looking = (joint.detection, joint.kind_chances, joint.after_look, words, survey.removal)
    moving, turns = _paged(joint), Counter(stream for stream, *_ in joint.moves)
    random = {name: streams[name] for name in (*turns, "sightings")}
    for start in range(0, animals, _AT_A_TIME):
        some = slice(start, start + _AT_A_TIME)
        cells = (survey.occasions - lives.marked[some]).sum()
        luck = [random[name].random((cells, n)) for name, n in turns.items()]
        _follow(
            tuple(column[some] for column in each),
            moving,
            looking,
            np.hstack([np.empty((cells, 0)), *luck]),
            random["sightings"].random((cells, 3)),
            (states[some], sightings[some], removed[some]),
        )
    mover, shyness = (dealt.get(f"{k} class", 0 * cohort) for k in ("mover", "detection"))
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
        kinds=joint.kinds,
        first_interval=None if survey.first_interval == 1 else survey.first_interval,
        target=scenario.target,
    )
    return data, lives, Whereabouts(states, mover, shyness)


def _paged(joint: Joint) -> tuple[Array, Array, Array]:
    """All the moves as pages of one book: which page (..., moves), the chances, and their ends."""
    states, widest = len(joint.shares), max(map(len, [[1], *joint.traits.values()]))
    page = np.zeros((1, 1, 1, len(joint.moves)), np.intp)
    book, leads_to = np.zeros((0, states, widest)), np.zeros((page.size, states, widest), np.intp)
    for move, (_, chances, ends) in enumerate(joint.moves):
        pages = np.pad(
            chances.reshape(-1, *ends.shape), ((0, 0), (0, 0), (0, widest - len(ends.T)))
        )
        numbers = len(book) + np.arange(len(pages)).reshape(*chances.shape[:3], 1)
        page = np.where(np.arange(len(joint.moves)) == move, numbers, page)
        book, leads_to[move, :, : len(ends.T)] = np.concatenate([book, pages]), ends
    return page, book, leads_to


@kernel
def _follow(
    animals: tuple[Array, ...],
    moving: tuple[Array, Array, Array],
    looking: tuple[Array, Array, Array, Array, float],
    luck: Array,
    looks: Array,
    out: tuple[Array, Array, Array],
) -> None:
    """Walk each animal through the occasions. `luck` and `looks` have a row for each step.

    An animal that is not `released` on the occasion it enters waits to be caught, though not while
    it is `newborn`.
    """
    entered, released, newborn, dead_on, cohort, first_state, own_logit = animals
    page, book, leads_to = moving
    detection, kinds, after_look, words, removal = looking
    states, sightings, removed = out
    occasions, next_row = states.shape[1], 0
    for i in range(len(entered)):
        state, is_marked, marked = first_state[i], False, 0
        origin, next_row = next_row - entered[i], next_row + occasions - entered[i]
        states[i, entered[i] :] = DEAD
        for t in range(entered[i], dead_on[i]):
            row, marked = origin + t, marked if is_marked else t
            for move in range(len(leads_to) if t > entered[i] else 0):
                chances = book[_look_up(page, cohort[i], marked, t, move), state]
                state = leads_to[move, state, _pick(chances, luck[row, move])]
            states[i, t] = words[state]
            logit = _look_up(detection, cohort[i], marked, t, state) + own_logit[i]
            seen = looks[row, 0] < 1 / (1 + np.exp(-logit))
            if t == entered[i]:
                seen = released[i] or (seen and not newborn[i])
            if seen:
                sightings[i, t] = 1 + _pick(kinds[state], looks[row, 1])
                if is_marked and looks[row, 2] < removal:
                    removed[i], states[i, t + 1 :] = True, REMOVED
                    break
                is_marked = True
            state = after_look[int(seen), state]


@kernel
def _look_up(table: Array, cohort: int, marked: int, occasion: int, last: int) -> Any:
    """An entry of a table whose axes may have length 1."""
    cohorts, markings, occasions, _ = table.shape
    return table[
        min(cohort, cohorts - 1), min(marked, markings - 1), min(occasion, occasions - 1), last
    ]


@kernel
def _pick(chances: Array, quantile: float) -> int:
    chosen, below = 0, chances[0]
    while chosen < len(chances) - 1 and quantile >= below:
        chosen += 1
        below += chances[chosen]
    return chosen
