"""The world's processes taken together, as tables that the survey and the expected counts read.

An animal's *state* is one number for the levels of all its traits: with 4 places and 2 classes of
mover there are 8 states. Tables are by (birth, occasion of marking, occasion, state), and an axis
that makes no difference has length 1.
"""

from itertools import product

import numpy as np
from scipy.special import logit

from simlab.scenario.model import Scenario
from simlab.scenario.processes.process import Moment, Move
from simlab.support.arrays import Array


class Joint:
    """
    Attributes:
        shares: (states): at marking, or at birth in a breeding population.
        moves: For each its stream, its chances (..., states, levels), and the state that each
            level leads to (states, levels).
        detection: The logit of being seen.
        kinds, kind_chances: The kinds of sighting, and their chances (states, kinds).
        after_look: (2, states): the state of an animal that has been missed, and seen.
        whereabouts: The word for each state, such as "present" or "away".
    """

    def __init__(self, scenario: Scenario, birth: Array) -> None:
        survey, processes = scenario.survey, scenario.processes()
        self.traits = {k: v for process in processes for k, v in process.traits().items()}
        table = np.array([*product(*(range(len(shares)) for shares in self.traits.values()))])
        self.levels = dict(zip(self.traits, table.T, strict=True))
        self.shares = np.array([*map(np.prod, product(*self.traits.values()))], float)
        occasion = np.arange(survey.occasions)[:, None]
        at = Moment(birth.reshape(-1, 1, 1, 1), occasion, self.levels, self.traits)

        self.moves = [self._tabulate(move, at) for one in processes for move in one.moves(at)]
        seen = np.full((1, 1, 1, len(table)), logit(survey.detection))
        self.whereabouts = np.full(len(table), "present", object)
        for process in processes:
            seen = process.on_detection(at, seen)
            for word, which in process.out_of_sight(at).items():
                self.whereabouts[which] = word
        in_sight = survey.surveyed[occasion] & (self.whereabouts == "present")
        self.detection = np.where(in_sight, seen, -np.inf)
        kinds = next(filter(None, (one.kinds(at) for one in processes)), {"seen": np.ones(1)})
        self.kinds = tuple(kinds)
        self.kind_chances = np.stack(list(kinds.values()), axis=1) * np.ones((len(table), 1))
        looks = [[one.after_look(at, seen) for one in processes] for seen in (False, True)]
        self.after_look = np.array([self._changed(*changes) for changes in looks])

    def state(self, levels: dict[str, Array], animals: int) -> Array:
        """The number of the state in which the traits have these levels."""
        state = np.zeros(animals, np.intp)
        for trait, shares in self.traits.items():
            state = state * len(shares) + levels[trait]
        return state

    def transitions(self) -> Array:
        """(..., states, states): all the moves, one after another."""
        whole = each = np.eye(len(self.shares))[None, None, None]
        for _, chances, leads_to in self.moves:
            whole = whole @ np.einsum("...sl,slt->...st", chances, each[0, 0, 0, leads_to])
        return whole

    def _changed(self, *changes: dict) -> Array:
        levels = self.levels | {trait: new for change in changes for trait, new in change.items()}
        return self.state(levels, len(self.shares))

    def _tabulate(self, move: Move, at: Moment) -> tuple[str, Array, Array]:
        levels = range(len(at.shares(move.trait)))
        stays = np.ones((1, 1, 1, len(self.shares))) - sum(move.chances.values())
        chances = [move.chances.get(new, 0) + stays * (at[move.trait] == new) for new in levels]
        leads_to = [self._changed({move.trait: new}) for new in levels]
        return move.stream, np.stack(chances, axis=-1), np.stack(leads_to, axis=-1)
