"""How a process of the world is stated, once, for the simulator and everything around it.

A process gives each animal some *traits*: small whole numbers, such as where it is. It says how
they *move* between occasions, and what they do to the chance of being seen. Its methods are
handed a `Moment`, whose arrays stand for all animals at once, and answer with plain arithmetic:

    def on_detection(self, at, logit):
        return logit + self.bonus * at["bold"]
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simlab.support.arrays import Array
from simlab.support.settings import Settings, given_keys


class Slider(NamedTuple):
    """How the explorer offers a key."""

    key: str
    label: str
    min: float
    max: float
    step: float
    help: str = ""
    heading: str = "Survey"


class Move(NamedTuple):
    """`trait` goes to each level with its chance, and otherwise stays. Luck comes from `stream`."""

    trait: str
    chances: Mapping[int, Any]
    stream: str


@dataclass(frozen=True)
class Moment:
    """Animals on an occasion, counted from 0. The arrays broadcast; `at[trait]` is one of them.

    A trait that no process of this world has stands at its only level, 0.
    """

    birth: Array
    occasion: Array
    levels: Mapping[str, Array]
    traits: Mapping[str, Array]

    def __getitem__(self, trait: str) -> Array:
        return self.levels.get(trait, np.zeros(1, int))

    def shares(self, trait: str) -> Array:
        return self.traits.get(trait, np.ones(1))

    @property
    def age(self) -> Array:
        return self.occasion - self.birth


class Process(Settings):
    """Its fields are its keys in a scenario. Every method may be left as it is.

    Attributes:
        called: Its name in a sentence.
        fitted: For a twin: each key that a fit can fill in, with the fit's name for it.
    """

    called: ClassVar[str]
    sliders: ClassVar[tuple[Slider, ...]] = ()
    fitted: ClassVar[dict[str, str]] = {}

    @property
    def acts(self) -> bool:
        return any(getattr(self, key) != f.default for key, f in type(self).model_fields.items())

    def flaws(self) -> list[str]:
        """The keys that a perfect survey would not have."""
        return list(given_keys(self))

    def traits(self) -> dict[str, Array]:
        """Each trait, with the shares in which its levels are dealt."""
        return {}

    def moves(self, at: Moment) -> Iterable[Move]:
        """Made one after another, by an animal that has lived to the occasion."""
        return ()

    def out_of_sight(self, at: Moment) -> dict[str, Array]:
        """Which animals cannot be seen, under the word for what has become of them."""
        return {}

    def on_detection(self, at: Moment, logit: Array) -> Array:
        """The logit of detection, given what it would be without this process."""
        return logit

    def kinds(self, at: Moment) -> dict[str, Array]:
        """The chance that a sighting is of each kind, if this process tells kinds apart."""
        return {}

    def after_look(self, at: Moment, seen: bool) -> dict[str, Any]:
        """The levels that traits take when an animal has been seen, or missed."""
        return {}


def processes_in(world: Settings) -> Iterator[tuple[str, Process]]:
    """Each process with the name of its table. A table is a process, or inherits from several."""
    for name, table in world:
        for kind in type(table).__mro__:
            if Process in kind.__bases__:
                given = table.model_fields_set & kind.model_fields.keys()
                yield name, kind.model_construct(**{key: getattr(table, key) for key in given})
