"""One simulated field study: the truth, and apart from it the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.scenario.model import Scenario
from simlab.scenario.processes.marks import LOST
from simlab.scenario.processes.states import STATE
from simlab.scenario.world import Part
from simlab.simulation.breeding import breed
from simlab.simulation.lives import live
from simlab.simulation.recording import of_all_groups, stacked
from simlab.simulation.streams import Streams
from simlab.simulation.watching import Watched, watch
from simlab.support.arrays import Array
from simlab.support.calls import explained
from simlab.support.errors import InputError
from simlab.support.sizes import check_size

STATES = ("unmarked", "present", "away", "gone", "dead", "removed")
_ENDS = ("removed", "dead", "unmarked")
"""The words for the codes -3, -2 and -1 of a path."""


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`data` is what the survey saw. Row i of `lives` and `states` is the truth about its row i."""

    scenario: Scenario
    data: CaptureData
    _groups: Sequence[tuple[Part, Watched]]

    @property
    def lives(self) -> pd.DataFrame:
        """The true lives, on the calendar of `data.times`. One that never ends has no cause.

        Where marks can be lost, `mark_lost` is the first occasion with none left, or infinity.
        """
        columns = stacked([self._truths(*group) for group in self._groups])
        table = pd.DataFrame(columns, index=self._animals)
        table["cause"] = pd.Categorical.from_codes(columns["cause"], pd.Index(self.scenario.causes))
        if not any(part.world.marks.acts for part, _ in self._groups):
            del table["mark_lost"]
        return table

    @property
    def states(self) -> pd.DataFrame:
        """Each animal on each occasion: unmarked, present, away, gone, dead or removed.

        An animal in a live state that is never seen is away, but for the occasion of its marking.
        """
        return self._by_occasion(STATES, lambda seen: seen.whereabouts, when_seen="present")

    @property
    def live_states(self) -> pd.DataFrame:
        """Each animal on each occasion: its state in `[states]`, or unmarked, dead or removed."""
        if not (names := list(self.scenario.states.named)):
            raise InputError("This scenario has no [states]. See `states` for where animals are.")
        words = list(dict.fromkeys([*names, *_ENDS[::-1]]))
        return self._by_occasion(words, lambda seen: np.array(names)[seen.levels[STATE]])

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.title!r}: {self.data!r}>"

    @property
    def _animals(self) -> pd.Index:
        return pd.RangeIndex(1, len(self.data.count) + 1, name="animal")

    def _truths(self, part: Part, seen: Watched) -> dict[str, Array]:
        lives, times, plain = seen.lives, self.data.times, np.zeros(len(seen.whereabouts), int)
        bare = np.append(seen.levels.get(LOST, plain) == part.world.marks.number, [False] * 3)
        bare = bare[seen.path]
        return {
            "birth": times[0] + lives.birth,
            "marked": times[lives.marked],
            "death": times[0] + lives.birth + lives.lifespan,
            "age_at_death": lives.lifespan,
            "cause": lives.cause,
            "frailty": lives.frailty,
            **lives.covariates,
            **{name: np.full(len(bare), value) for name, value in part.labels.items()},
            "emigration_class": 1 + seen.levels.get("mover class", plain)[seen.first_state],
            "detection_class": 1 + seen.levels.get("detection class", plain)[seen.first_state],
            "mark_lost": np.where(bare.any(axis=1), times[bare.argmax(axis=1)], np.inf),
        }

    def _by_occasion(
        self, words: Sequence[str], of_states: Callable[[Watched], Array], when_seen: str = ""
    ) -> pd.DataFrame:
        codes = np.concatenate(
            [
                np.array([*map(words.index, [*of_states(seen), *_ENDS])], np.int8)[seen.path]
                for _, seen in self._groups
            ]
        )
        if when_seen:
            codes[self.data.sightings > 0] = words.index(when_seen)
        columns = {
            time: pd.Categorical.from_codes(codes[:, occasion], pd.Index(words))
            for occasion, time in enumerate(self.data.times)
        }
        return pd.DataFrame(columns, index=self._animals)


def simulate(scenario: Scenario, seed: int = 1, *, replicate: int = 0) -> Simulation:
    """Simulate one population and its survey. The same seed and replicate give the same data."""
    parts, watched = scenario.parts(), []
    if not scenario.population:
        animals = sum(part.world.survey.batches()[2].sum() for part in parts)
        check_size(animals, scenario.survey.occasions, what="This scenario")
    for name, _, world in parts:
        streams, population = Streams(seed, replicate, name), world.population
        lives = breed(world, population, streams) if population else live(world, streams)
        watched.append(watch(world, lives, streams))
    data = of_all_groups(parts, [one.data for one in watched])
    return Simulation(scenario, data, list(zip(parts, watched, strict=True)))
