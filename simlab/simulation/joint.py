"""The world's processes taken together, as tables that the survey and the expected counts read.

An animal's *state* is one number for the levels of all its traits: with 4 places and 2 classes of
mover there are 8 states. Tables are by (birth, occasion of marking, occasion, state), and an axis
that makes no difference has length 1.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from simlab.scenario.causes import Cause
from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Move, Process
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.sizes import check_memory

_MOST_STATES = 30_000
_BYTES_A_CELL = 80  # of the largest table there could be, with working copies


class Moves(NamedTuple):
    """One move: its chances (..., states, levels), and where each leads (states, levels)."""

    stream: str
    chances: Array
    leads_to: Array

    @property
    def idle(self) -> bool:
        """Whether it leaves every animal as it was."""
        return not self.chances[..., self.leads_to != np.arange(len(self.leads_to))[:, None]].any()


class Joint:
    """Some processes, for the animals and occasions of `at`.

    The traits that are `of_life` come first: a state is `life * stride` plus the rest.

    Attributes:
        traits: The shares in which each trait's levels are dealt.
        levels: Of each trait in each state.
        shares: Of each state at marking, or at birth in a breeding population.
    """

    def __init__(self, processes: list[Process], at: Moment) -> None:
        self.processes = processes
        ordered = sorted(processes, key=lambda process: not process.of_life)
        self.traits = {k: v for process in ordered for k, v in process.traits().items()}
        sizes = [len(shares) for shares in self.traits.values()]
        if (size := math.prod(sizes)) > _MOST_STATES:
            raise InputError(
                f"An animal of this scenario can be in {size:,} combinations of state and class; "
                f"the most is {_MOST_STATES:,}. Take fewer classes."
            )
        cells = max(at.birth.size, at.marked.size) * at.occasion.size * size
        check_memory(cells * _BYTES_A_CELL, f"{size:,} combinations of state and class")
        self.size, self.stride = size, size // count_states([p for p in ordered if p.of_life])
        self.levels = dict(zip(self.traits, np.indices(sizes).reshape(-1, size), strict=True))
        self.shares = np.ones(size)
        for trait, shares in self.traits.items():
            self.shares *= shares[self.levels[trait]]
        self.at = replace(at, levels=self.levels, traits=self.traits)

    def state(self, levels: Mapping[str, Any], animals: int) -> Array:
        """The number of the state in which the traits have these levels."""
        state = np.zeros(animals, np.intp)
        for trait, shares in self.traits.items():
            state = state * len(shares) + levels[trait]
        return state

    def moves(self, *, of_life: bool) -> list[Moves]:
        acting = (process for process in self.processes if process.of_life == of_life)
        return [self._tabulate(move) for process in acting for move in process.moves(self.at)]

    def transitions(self) -> Iterator[Array]:
        """For each occasion, (births, states, states): all the moves, one after another."""
        every_move = self.moves(of_life=True) + self.moves(of_life=False)
        moves, states = [move for move in every_move if not move.idle], np.arange(self.size)
        steady = all(move.chances.shape[2] == 1 for move in moves)
        for now in range(self.at.occasion.size):
            if not (now and steady):
                whole = np.eye(self.size)[None]
                for _, chances, leads_to in moves:
                    chances = chances[:, 0, min(now, chances.shape[2] - 1)]
                    step = np.zeros((len(chances), self.size, self.size))
                    step[:, states[:, None], leads_to] = chances
                    whole = whole @ step
            yield whole

    def hazards(self, causes: Mapping[str, Cause]) -> Array:
        """(states of life, causes): what each state multiplies each hazard by."""
        table = np.ones((len(causes), self.size))
        for row, cause in zip(table, causes, strict=True):
            for process in self.processes:
                row *= process.on_hazard(self.at, cause)
        return table.T[:: self.stride]

    def whereabouts(self) -> Array:
        """The word for each state: "present", or why such an animal cannot be seen."""
        words = np.full(self.size, "present", object)
        for process in self.processes:
            for word, which in process.out_of_sight(self.at).items():
                words[which] = word
        return words

    def detection(self) -> Array:
        """The logit of being seen."""
        survey = self.at.survey
        seen = np.full((1, 1, 1, self.size), logit(survey.detection))
        for process in self.processes:
            seen = process.on_detection(self.at, seen)
        in_sight = survey.surveyed[self.at.occasion] & (self.whereabouts() == "present")
        return np.where(in_sight, seen, -np.inf)

    def recovery(self, name: str, cause: Cause, at: Moment) -> Array:
        """The chance that such a death, in the interval that ends `at`, is reported."""
        chance, start = np.array(cause.recovery), at.start
        for process in self.processes:
            chance = process.on_recovery(start, name, chance)
        return chance

    def kinds(self) -> tuple[tuple[str, ...], Array]:
        """The kinds of sighting, and their chances (states, kinds)."""
        telling = (process.kinds(self.at) for process in self.processes if process.kinds_key)
        kinds = next(telling, {"seen": np.ones(1)})
        return tuple(kinds), np.stack(list(kinds.values()), axis=1) * np.ones((self.size, 1))

    def after_look(self) -> Array:
        """(2, states): the state of an animal that has been missed, and of one that was seen."""
        changes: list[dict[str, Any]] = [{}, {}]
        for process in self.processes:
            for seen, change in enumerate(changes):
                change |= process.after_look(self.at, bool(seen))
        return np.array([self.state(self.levels | change, self.size) for change in changes])

    def _tabulate(self, move: Move) -> Moves:
        levels, now = range(len(self.at.shares(move.trait))), self.at[move.trait]
        stays = np.ones((1, 1, 1, self.size)) - sum(move.chances.values())
        chances = [move.chances.get(new, 0) + stays * (now == new) for new in levels]
        leads_to = [self.state(self.levels | {move.trait: new}, self.size) for new in levels]
        return Moves(move.stream, np.stack(chances, axis=-1), np.stack(leads_to, axis=-1))


def count_states(processes: list[Process]) -> int:
    return math.prod(len(shares) for process in processes for shares in process.traits().values())
