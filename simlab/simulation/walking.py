"""The kernels that walk animals from occasion to occasion through the tables of a `Joint`.

Each stream gives every animal its numbers on every occasion after it enters, dead or alive, so
that two scenarios that differ a little have nearly the same luck.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from simlab.simulation.joint import Joint, Moves
from simlab.support.arrays import Array
from simlab.support.jit import kernel

UNMARKED, DEAD, REMOVED = -1, -2, -3
"""In a path, in place of a state."""

_STEPS_AT_A_TIME = 8000
"""Few enough for their luck to stay in the processor's cache."""

Random = Callable[[str], np.random.Generator]
"""The running stream of each name."""
Book = tuple[Array, Array, Array, Array]


class Walkers(NamedTuple):
    """A value an animal.

    Attributes:
        entered, dead_on: The first occasion on which it can be met, and on which it is dead.
        released: Whether it is marked on entering. If not, it waits to be caught, though not while
            it is `newborn`.
        cohort: Its row in the tables.
        state: That in which it enters.
        life: (animals, occasions): its state of life, which is settled already; or one column.
        own_logit: Its own part of the logit of detection.
    """

    entered: Array
    dead_on: Array
    released: Array
    newborn: Array
    cohort: Array
    state: Array
    life: Array
    own_logit: Array


def wander(joint: Joint, entered: Array, cohort: Array, state: Array, random: Random) -> Array:
    """(animals, occasions): the states of life of animals that never die and are never sought."""
    moves = joint.moves(of_life=True)
    path, book = np.zeros((len(entered), joint.at.occasion.size), np.int16), _book(moves, joint)
    for some, luck in _luck(moves, path.shape[1] - entered, random):
        _wander(entered[some], cohort[some], state[some], book, luck, path[some])
    return path


def follow(joint: Joint, walkers: Walkers, random: Random) -> tuple[Array, Array, Array]:
    """Each animal's path of states, its sightings, and whether it was kept."""
    survey, moves, animals = joint.at.survey, joint.moves(of_life=False), len(walkers.entered)
    book = _book(moves, joint)
    with np.errstate(over="ignore"):
        odds_against = np.exp(-joint.detection())
    looking = (odds_against, joint.kinds()[1][None], joint.after_look(), survey.removals)
    path = np.full((animals, survey.occasions), UNMARKED, np.int16)
    sightings, removed = np.zeros(path.shape, np.int8), np.zeros(animals, bool)
    for some, luck in _luck(moves, survey.occasions - walkers.entered, random):
        looks = random("sightings").random((len(luck), 3))
        these = Walkers(*(column[some] for column in walkers))
        out = (path[some], sightings[some], removed[some])
        _follow(tuple(these), joint.stride, book, looking, luck, looks, out)
    return path, sightings, removed


def _luck(moves: list[Moves], steps: Array, random: Random) -> Iterator[tuple[slice, Array]]:
    """Some animals at a time, with a row of numbers for each of their steps: one for each move."""
    turns = Counter(move.stream for move in moves)
    at_a_time = max(_STEPS_AT_A_TIME // int(steps.max(initial=1)), 1)
    for start in range(0, len(steps), at_a_time):
        some = slice(start, start + at_a_time)
        rows = steps[some].sum()
        drawn = [random(stream).random((rows, number)) for stream, number in turns.items()]
        yield some, drawn[0] if len(drawn) == 1 else np.hstack([np.empty((rows, 0)), *drawn])


def _book(every_move: list[Moves], joint: Joint) -> Book:
    """The moves that can change anything, in a few arrays, as a kernel needs them.

    A page holds one move's chances (states, levels) at one birth, marking and occasion. Returns
    which page to use (..., moves), the pages, where each level leads (moves, states, levels), and
    each move's column of luck.
    """
    turns = [turn for turn, move in enumerate(every_move) if not move.idle]
    moves = [every_move[turn] for turn in turns]
    widest = max((move.leads_to.shape[1] for move in moves), default=1)
    counts = [np.prod(move.chances.shape[:3]) for move in moves]
    which = np.zeros((1, 1, 1, len(moves)), np.intp)
    pages = np.zeros((sum(counts), joint.size, widest))
    leads_to = np.zeros((len(moves), joint.size, widest), np.intp)
    for index, (_, chances, ends) in enumerate(moves):
        numbers = sum(counts[:index]) + np.arange(counts[index]).reshape(chances.shape[:3])
        which = np.where(np.arange(len(moves)) == index, numbers[..., None], which)
        pages[numbers, :, : ends.shape[1]], leads_to[index, :, : ends.shape[1]] = chances, ends
    return which, pages, leads_to, np.array(turns, np.intp)


@kernel
def _wander(
    entered: Array,
    cohort: Array,
    first_state: Array,
    book: Book,
    luck: Array,
    path: Array,
) -> None:
    which, pages, leads_to, turn = book
    row = 0
    for i in range(len(entered)):
        state = first_state[i]
        for t in range(entered[i], path.shape[1]):
            for move in range(len(leads_to) if t > entered[i] else 0):
                page = _look_up(which, cohort[i], 0, t, move)
                state = leads_to[move, state, _pick(pages, page, state, luck[row, turn[move]])]
            path[i, t] = state
            row += 1


@kernel
def _follow(
    walkers: tuple[Array, ...],
    stride: int,
    book: Book,
    looking: tuple[Array, Array, Array, Array],
    luck: Array,
    looks: Array,
    out: tuple[Array, Array, Array],
) -> None:
    """`looks` has three numbers a step: whether the animal is seen, as what kind, and if kept."""
    entered, dead_on, released, newborn, cohort, first_state, life, own_logit = walkers
    which, pages, leads_to, turn = book
    odds_against, kinds, after_look, removal = looking
    path, sightings, removed = out
    occasions, next_row = path.shape[1], 0
    for i in range(len(entered)):
        state, is_marked, marked = first_state[i], False, 0
        origin, next_row = next_row - entered[i], next_row + occasions - entered[i]
        path[i, dead_on[i] :], own_odds = DEAD, np.exp(-own_logit[i])
        for t in range(entered[i], dead_on[i]):
            row, marked = origin + t, marked if is_marked else t
            if life.shape[1] > 1:
                state = life[i, t] * stride + state % stride
            for move in range(len(leads_to) if t > entered[i] else 0):
                page = _look_up(which, cohort[i], marked, t, move)
                state = leads_to[move, state, _pick(pages, page, state, luck[row, turn[move]])]
            path[i, t] = state
            against = _look_up(odds_against, cohort[i], marked, t, state) * own_odds
            seen = looks[row, 0] * (1 + against) < 1
            if t == entered[i]:
                seen = released[i] or (seen and not newborn[i])
            if seen:
                sightings[i, t] = 1 + _pick(kinds, 0, state, looks[row, 1])
                if is_marked and looks[row, 2] < removal[t]:
                    removed[i], path[i, t + 1 :] = True, REMOVED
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
def _pick(pages: Array, page: int, state: int, quantile: float) -> int:
    chosen, below = 0, pages[page, state, 0]
    while chosen < pages.shape[2] - 1 and quantile >= below:
        chosen += 1
        below += pages[page, state, chosen]
    return chosen
