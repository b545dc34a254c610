"""Animals at some point of the survey: what a process or an effect may depend on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from simlab.scenario.survey import Design
from simlab.support.arrays import Array

Normals = Callable[[str, Array], Array]
"""A replicate's standard normal draws, by the name of the effect and the number of the year."""


@dataclass(frozen=True)
class Moment:
    """Arrays that broadcast together. Times are in years, with the first occasion at 0.

    Attributes:
        occasion: Counted from 0. One below 0 is that many years before the survey.
        marked, marked_at: The occasion and the time of marking. An animal that is still unmarked
            has the present occasion.
        levels: Of each trait, read as `at["place"]`. A trait that this world lacks stands at 0.
        traits: The shares in which each trait's levels are dealt.
        starting: Whether this is the start of the interval after `occasion`.
    """

    survey: Design
    normals: Normals
    birth: Array
    marked: Array
    marked_at: Array
    occasion: Array
    levels: Mapping[str, Array] = field(default_factory=dict)
    traits: Mapping[str, Array] = field(default_factory=dict)
    starting: bool = False

    def __getitem__(self, trait: str) -> Array:
        return self.levels.get(trait, np.zeros(1, int))

    def shares(self, trait: str) -> Array:
        return self.traits.get(trait, np.ones(1))

    @property
    def year(self) -> Array:
        """The time of the occasion."""
        return np.where(self.occasion < 0, self.occasion, self.survey.clock[self.occasion.clip(0)])

    @property
    def time(self) -> Array:
        """An animal that is marked between occasions starts its first interval late."""
        return np.maximum(self.year, self.marked_at) if self.starting else self.year

    @property
    def age(self) -> Array:
        return self.time - self.birth

    @property
    def start(self) -> "Moment":
        """The start of the interval that ends on this occasion."""
        return replace(self, occasion=self.occasion - 1, starting=True)
