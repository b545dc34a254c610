"""How a process of the world is stated, once, for the simulator and everything around it.

A process gives each animal some *traits*: small whole numbers, such as where it is. It says how
they *move* between occasions, and what they do to the chances of dying, of being seen and of being
reported dead. In each interval an animal survives, or is reported, by the traits that it starts
with. Then it moves, and then it is looked for.

The methods are handed a `Moment`, whose arrays stand for all animals at once, and answer with
plain arithmetic:

    def on_detection(self, at, logit):
        return logit + self.bonus * at["bold"]
"""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, ClassVar, NamedTuple

from simlab.scenario.causes import Cause
from simlab.scenario.moment import Moment
from simlab.scenario.survey import Design
from simlab.support.arrays import Array
from simlab.support.settings import Settings, given_keys


class Slider(NamedTuple):
    """How the explorer offers a key. `acts` is whether its process is at work in the scenario."""

    key: str
    label: str
    min: float
    max: float
    step: float
    help: str = ""
    heading: str = "Survey"
    acts: bool = False


class Move(NamedTuple):
    """`trait` goes to each level with its chance, and otherwise stays. Luck comes from `stream`."""

    trait: str
    chances: Mapping[int, Any]
    stream: str


class Process(Settings):
    """Its fields are its keys in a scenario. Every method may be left as it is.

    Attributes:
        called: Its name in a sentence.
        fitted: For a twin: each key that a fit can fill in, with the fit's name for it.
        of_life: Whether its traits bear on death. They are then lived before any survey, and so
            may not depend on what is seen.
    """

    called: ClassVar[str]
    fitted: ClassVar[dict[str, str]] = {}
    of_life: ClassVar[bool] = False

    @property
    def acts(self) -> bool:
        """Whether any key differs from its default."""
        fields, given = self.__pydantic_fields__, self.model_fields_set
        return any(key not in fields or getattr(self, key) != fields[key].default for key in given)

    @property
    def kinds_key(self) -> str | None:
        """The key that makes this process tell kinds of sighting apart, if it does."""
        return None

    def check(self, causes: Mapping[str, Cause], survey: Design) -> None:
        """Raise `BadKey` if a key does not suit the rest of the world."""

    def sliders(self) -> Iterable[Slider]:
        return ()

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

    def on_hazard(self, at: Moment, cause: str) -> Array | float:
        """What the traits of a process that is `of_life` multiply the hazard by."""
        return 1.0

    def on_recovery(self, at: Moment, cause: str, chance: Array) -> Array:
        """The chance that a death in the interval that starts `at` is reported."""
        return chance

    def kinds(self, at: Moment) -> dict[str, Array]:
        """The chance that a sighting is of each kind, if there is a `kinds_key`."""
        return {}

    def after_look(self, at: Moment, seen: bool) -> dict[str, Any]:
        """The levels that traits take when an animal has been seen, or missed."""
        return {}


def processes_in(table: Any) -> list[Process]:
    """Those of one table of a scenario, which may be a process, or inherit from several."""
    if not isinstance(table, Process):
        return []
    if "called" in vars(type(table)):
        return [table]
    return [
        _alone(kind, tuple((k, getattr(table, k)) for k in sorted(table.model_fields_set & keys)))
        for kind, keys in _parents(type(table))
    ]


@cache
def _parents(table: type) -> list[tuple[type[Process], set[str]]]:
    kinds = (kind for kind in table.__bases__ if issubclass(kind, Process))
    return [(kind, set(kind.model_fields)) for kind in kinds]


@lru_cache(maxsize=256)
def _alone(kind: type[Process], keys: tuple[tuple[str, Any], ...]) -> Process:
    """One of the processes that share a table, with its own keys alone."""
    return kind.model_construct(**dict(keys))
