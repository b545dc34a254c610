"""Links between a linear predictor and the quantity that it stands for."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit

from simlab.hazards.laws import Domain
from simlab.support.arrays import Array

SOFTNESS = 5e-4
"""The width over which a probability that a straight line would push past 0 or 1 is rounded off."""

_FAR = 6.0


class Link(ABC):
    limits: tuple[str, str]
    """The words for the quantity's two ends."""
    unit = 1.0
    """A sizeable change on the link's scale."""

    @abstractmethod
    def apply(self, line: Array) -> tuple[Array, Array]:
        """The quantity, and its derivative."""

    @abstractmethod
    def invert(self, value: float) -> float: ...

    def side(self, line: Array) -> Array:
        """-1 or 1 where the quantity is close to one of its ends, else 0."""
        return np.sign(line) * (np.abs(line) > _FAR)


class Logit(Link):
    limits = ("0", "1")

    def apply(self, line: Array) -> tuple[Array, Array]:
        value = expit(np.minimum(np.maximum(line, -40), 30))
        return value, value * (1 - value)

    def invert(self, value: float) -> float:
        return logit(value)


class Log(Link):
    def __init__(self, floor: float = 0.0, *, wide: bool = False) -> None:
        """`wide` is for two factors that may each be extreme though their product is not.

        With a trend on calendar years, a hazard is its level in the year 0 times a vast multiplier.
        """
        self.floor = floor
        self.lowest, self.highest = (-300, 300) if wide else (-40, 25)
        self.limits = (f"{floor:g}", "infinity")

    def apply(self, line: Array) -> tuple[Array, Array]:
        above = np.exp(np.minimum(np.maximum(line, self.lowest), self.highest))
        return self.floor + above, above * (line < self.highest)

    def invert(self, value: float) -> float:
        return np.log(value - self.floor)


class Odds(Log):
    """One cause's odds against surviving: its part of a multinomial logit."""

    def __init__(self) -> None:
        super().__init__()
        self.limits = ("0", "1")

    def invert(self, value: float) -> float:
        return logit(value)


class LogLog(Link):
    """probability = 1 - exp(-exp(line)), so that the line is the log of a level hazard."""

    limits = ("0", "1")

    def apply(self, line: Array) -> tuple[Array, Array]:
        hazard = np.exp(np.minimum(np.maximum(line, -40), 3.4))
        value = -np.expm1(-hazard)
        return value, hazard * (1 - value) * (line < 3.4)

    def invert(self, value: float) -> float:
        return np.log(-np.log1p(-value))

    def side(self, line: Array) -> Array:
        return 1.0 * (line > np.log(_FAR)) - (line < -_FAR)


class Clipped(Link):
    """The identity, for a probability: held between 0 and 1 with softly rounded corners."""

    limits = ("0", "1")
    unit = 0.1

    def apply(self, line: Array) -> tuple[Array, Array]:
        low, high = line / SOFTNESS, (line - 1) / SOFTNESS
        value = SOFTNESS * (np.logaddexp(0, low) - np.logaddexp(0, high))
        inside = (value > 1e-90) & (value < 1 - 1e-12)
        return np.clip(value, 1e-90, 1 - 1e-12), (expit(low) - expit(high)) * inside

    def invert(self, value: float) -> float:
        return value

    def side(self, line: Array) -> Array:
        return 1.0 * (line > 1) - (line < 0)


class Identity(Link):
    limits = ("-infinity", "infinity")

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def apply(self, line: Array) -> tuple[Array, Array]:
        return line, np.ones_like(line)

    def invert(self, value: float) -> float:
        return value

    def side(self, line: Array) -> Array:
        return np.zeros_like(line)


class Magnitude(Link):
    """A standard deviation, for which the sign of the line does not matter."""

    limits = ("0", "infinity")

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def apply(self, line: Array) -> tuple[Array, Array]:
        return np.abs(line), np.sign(line)

    def invert(self, value: float) -> float:
        return value

    def side(self, line: Array) -> Array:
        return -1.0 * (np.abs(line) < 1e-3 * self.unit)


PROBABILITY_LINKS: dict[str, Link] = {
    "logit": Logit(),
    "mlogit": Odds(),
    "loglog": LogLog(),
    "identity": Clipped(),
}


def link_for(domain: Domain, span: float) -> Link:
    """The link that keeps a law's parameter in its domain. Most lives last under `span` years."""
    if domain is Domain.REAL:
        return Identity(1 / span)
    return Logit() if domain is Domain.SHARE else Log(float(domain is Domain.ABOVE_ONE))
