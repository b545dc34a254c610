"""Live states, such as sites or breeding states, each with its own fortunes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy.special import logit as to_logit
from scipy.special import softmax

from simlab.scenario.causes import Cause
from simlab.scenario.effects import for_age
from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Move, Process, Slider
from simlab.scenario.processes.reports import UNKNOWN, check_recovered
from simlab.scenario.shares import by_form
from simlab.scenario.survey import Design
from simlab.support.arrays import Array, FrozenDict
from simlab.support.errors import suggest
from simlab.support.settings import BadKey, NonNegative, Number, OneOrMore, Probability, Settings

STATE = "live state"
_MOST_STATES = 20

ByAge = Annotated[tuple[Probability, ...], OneOrMore, Field(min_length=1)]
Multiplier = Annotated[NonNegative, Field(le=1000)]


class Ageing(Settings):
    """A move whose log odds against staying change by `age_slope` with each year from birth."""

    model_config = ConfigDict(defer_build=False)  # older pydantic cannot write it out otherwise

    chance: ByAge
    age_slope: Number = 0.0


class State(Settings):
    """One live state.

    Attributes:
        share: Of the animals at marking, or at birth in a breeding population.
        moves: The chance of going to each other state in an interval: a number, a list by age at
            the interval's start, or a table with `chance` and `age_slope`.
        mortality: Multiplies the hazards: one number, or a table by cause.
        detection, recovery: In place of `survey.detection`, and of the causes' `recovery`.
        uncertain, mistaken: The share of sightings that tell no state, and each other state.
    """

    share: Probability | None = None
    moves: dict[str, Annotated[Any, by_form(number=Probability, list=ByAge, table=Ageing)]] = Field(
        default_factory=FrozenDict
    )
    mortality: Annotated[Any, by_form(number=Multiplier, table=dict[str, Multiplier])] = 1.0
    detection: Probability | None = None
    recovery: Annotated[Any, by_form(number=Probability, table=dict[str, Probability])] = None
    uncertain: Probability = 0.0
    mistaken: dict[str, Probability] = Field(default_factory=FrozenDict)

    @model_validator(mode="after")
    def _check_totals(self) -> Self:
        lists = [chances for chances, _ in self.ways_out().values()]
        ages = np.arange(max(map(len, lists), default=1))
        if np.max(sum(for_age(chances, ages) for chances in lists)) > 1 + 1e-9:
            raise BadKey("moves", None, "these chances add up to over 1. Lower them.")
        if self.uncertain + sum(self.mistaken.values()) > 1 + 1e-9:
            raise BadKey("mistaken", self.mistaken, "with `uncertain`, these add up to over 1.")
        return self

    def ways_out(self) -> dict[str, tuple[tuple[float, ...], float]]:
        """For each state that can be reached, the chances by age and their slope."""
        return {
            to: (way.chance, way.age_slope)
            if isinstance(way, Ageing)
            else (tuple(np.atleast_1d(way)), 0.0)
            for to, way in self.moves.items()
        }

    def chances(self, age: Array) -> dict[str, Array]:
        """Of each move, in an interval that starts at `age`."""
        ways = self.ways_out()
        plain = [for_age(chances, age) for chances, _ in ways.values()]
        slopes = [slope * age for _, slope in ways.values()]
        with np.errstate(divide="ignore"):
            odds = np.log([*plain, np.maximum(1 - sum(plain, 0 * age), 0)]) + [*slopes, 0 * age]  # noqa: RUF005
        return dict(zip(ways, softmax(odds, axis=0), strict=False))


class States(Process):
    """A table for each live state. The states that can be recorded are the data's `kinds`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, State] = Field(init=False)

    called = "live states"
    of_life = True

    @property
    def named(self) -> dict[str, State]:
        return self.__pydantic_extra__

    @property
    def kinds_key(self) -> str | None:
        return next(iter(self.named), None)

    def check(self, causes: Mapping[str, Cause], survey: Design) -> None:
        for number, (name, state) in enumerate(self.named.items(), start=1):
            if name == UNKNOWN or not name or "." in name:
                raise BadKey(name, None, f'rename it: a word with no dot, and not "{UNKNOWN}".')
            if number > _MOST_STATES:
                raise BadKey(name, None, f"a scenario has at most {_MOST_STATES} states.")
            others = [other for other in self.named if other != name]
            references = {"moves": others, "mistaken": others, "mortality": list(causes)}
            for key, valid in references.items():
                for given in _keys(getattr(state, key)) - set(valid):
                    what = "no such cause" if key == "mortality" else "name another of the states"
                    raise BadKey(f"{name}.{key}.{given}", None, f"{what}. {suggest(given, valid)}")
            for cause in _keys(state.recovery):
                check_recovered(f"{name}.recovery.{cause}", cause, causes)
            if state.recovery and not any(cause.recovery for cause in causes.values()):
                problem = "no death is reported. Give some cause a `recovery` above 0."
                raise BadKey(f"{name}.recovery", state.recovery, problem)
        if abs((total := self.traits()[STATE].sum()) - 1) > 1e-6:
            last = next(n for n in reversed(self.named) if self.named[n].share is not None)
            problem = f"the shares add up to {total:g}. With any not given, they must make 1."
            raise BadKey(f"{last}.share", self.named[last].share, problem)

    def sliders(self) -> Iterator[Slider]:
        for name, state in self.named.items():
            title = name.capitalize()
            for to, way in state.moves.items():
                key, label = f"{name}.moves.{to}", f"{title} to {to}"
                if isinstance(way, Ageing):
                    label += ", by age (logit)"
                    yield Slider(f"{key}.age_slope", label, -0.1, 0.3, 0.01, heading="Biology")
                elif isinstance(way, float):
                    most = round(1 / len(state.moves), 2) - 0.01 * (len(state.moves) > 2)
                    yield Slider(key, label, 0, max(most, way), 0.01, heading="Biology")
            if state.detection:
                yield Slider(f"{name}.detection", f"{title}: detection", 0.05, 1, 0.05)

    def flaws(self) -> list[str]:
        keys = {"detection", "recovery", "uncertain", "mistaken"}
        given = {name: state.model_fields_set & keys for name, state in self.named.items()}
        return [f"{name}.{key}" for name in given for key in given[name]]

    def traits(self) -> dict[str, Array]:
        """States that give no share divide what is left."""
        shares = np.array([state.share for state in self.named.values()], float)
        left = max(1 - np.nansum(shares), 0) / max(np.isnan(shares).sum(), 1)
        return {STATE: np.nan_to_num(shares, nan=left)}

    def moves(self, at: Moment) -> list[Move]:
        chances: dict[int, Any] = dict.fromkeys(range(len(self.named)), 0.0)
        for level, state in enumerate(self.named.values()):
            for to, chance in state.chances(at.start.age).items():
                end = list(self.named).index(to)
                chances[end] = chances[end] + chance * (at[STATE] == level)
        return [Move(STATE, chances, "live states")]

    def out_of_sight(self, at: Moment) -> dict[str, Array]:
        return {"away": self._each(at, "detection") == 0}

    def on_hazard(self, at: Moment, cause: str) -> Array:
        return np.nan_to_num(self._each(at, "mortality", cause), nan=1.0)

    def on_detection(self, at: Moment, logit: Array) -> Array:
        own = self._each(at, "detection")
        return np.where(np.isnan(own), logit, to_logit(own))

    def on_recovery(self, at: Moment, cause: str, chance: Array) -> Array:
        own = self._each(at, "recovery", cause)
        return np.where(np.isnan(own) | (chance == 0), chance, own)

    def kinds(self, at: Moment) -> dict[str, Array]:
        """A state that is never seen is a kind only if animals are marked in it."""
        names = [*self.named, UNKNOWN]
        told = np.zeros((len(self.named), len(names)))
        for row, state in enumerate(self.named.values()):
            if state.detection != 0 or self.traits()[STATE][row] > 0:
                for other, share in (*state.mistaken.items(), (UNKNOWN, state.uncertain)):
                    told[row, names.index(other)] = share
                told[row, row] = max(1 - told[row].sum(), 0)
        return {name: one[at[STATE]] for name, one in zip(names, told.T, strict=True) if one.any()}

    def _each(self, at: Moment, key: str, cause: str = "") -> Array:
        """The value of a key in each animal's state; NaN where it is not given."""
        values = [getattr(state, key) for state in self.named.values()]
        values = [one.get(cause) if isinstance(one, Mapping) else one for one in values]
        return np.array(values, float)[at[STATE]]


def _keys(value: Any) -> set[str]:
    return set(value) if isinstance(value, Mapping) else set()
