"""One random stream a process, so that changing the survey never changes who died."""

import numbers
import zlib
from dataclasses import dataclass

import numpy as np

from simlab.support.errors import InputError


@dataclass(frozen=True)
class Streams:
    """The random numbers of one replicate: a function of the seed and its number alone."""

    seed: int
    replicate: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, numbers.Integral) or value < 0:
                raise InputError(f"{name} = {value!r}: give a whole number, 0 or more.")

    def __getitem__(self, process: str) -> np.random.Generator:
        key = (self.replicate, zlib.crc32(process.encode()))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
