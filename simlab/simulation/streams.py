"""One random stream a process, so that changing the survey never changes who died."""

import numbers
import zlib
from dataclasses import dataclass, replace

import numpy as np

from simlab.support.arrays import Array
from simlab.support.errors import InputError


@dataclass(frozen=True)
class Streams:
    """The random numbers of one replicate: a function of the seed and its number alone.

    Each `group` has streams of its own, but all live through the same years.
    """

    seed: int
    replicate: int = 0
    group: str = ""

    def __post_init__(self) -> None:
        for name, value in (("seed", self.seed), ("replicate", self.replicate)):
            if not isinstance(value, numbers.Integral) or value < 0:
                raise InputError(f"{name} = {value!r}: give a whole number, 0 or more.")

    def __getitem__(self, process: str) -> np.random.Generator:
        names = [process, self.group] if self.group else [process]
        key = (self.replicate, *(zlib.crc32(name.encode()) for name in names))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def normals(self, effect: str, years: Array) -> Array:
        """A standard normal for each year: the same whichever others are asked for."""
        place = np.where(years < 0, -2 * years - 1, 2 * years)  # 0, -1, 1, -2, 2 and so on
        return replace(self, group="")[effect].standard_normal(place.max(initial=0) + 1)[place]
