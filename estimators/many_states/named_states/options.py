"""The options that name live states, and say how animals move between them and are seen in them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from estimators.language.options import Chance, Stated
from estimators.many_states.options import ManyStatesOptions
from simlab.support.settings import BadKey, OneOrMore, Positive, Settings

STATE, TO, KIND, MARK = "state", "to", "kind", "mark"
"""What formulas may name: the state, a move's end, a sighting's kind, and which of two marks."""
OTHERS = "others"
"""In a table of arrows, the key for those that it does not name."""
MOST_STATES = 40

Name = Annotated[
    str,
    BeforeValidator(lambda name: str(name) if type(name) is int else name),  # sites 1, 2 and 3
    Field(min_length=1),
]
Names = Annotated[tuple[Name, ...], OneOrMore, Field(min_length=1, max_length=MOST_STATES)]


def ends_of(arrow: str) -> list[str]:
    """The two names in "north -> south"."""
    return re.split(r"\s*->\s*", arrow.strip())


class Arrow(Chance):
    """The chance of one move or kind of sighting. "rest" is whatever the others leave."""

    rest: bool = False

    @classmethod
    def _from_text(cls, text: str) -> dict[str, Any]:
        return {"rest": True} if text == "rest" else super()._from_text(text)


class Skipping(Chance):
    """`state` is the data's kind for animals that skip, if they are ever seen."""

    state: Name | None = None


class Recruitment(Chance):
    """`state` is the data's kind for the young; `earliest` the youngest age of first breeding."""

    state: Name | None = None
    earliest: Positive | None = None


class Uncertain(Chance):
    """The chance that a sighting is of the `kind` that says nothing of the state."""

    kind: Name = "unknown"

    @classmethod
    def _from_text(cls, text: str) -> dict[str, Any]:
        return super()._from_text(text) if "~" in text else {"kind": text}


class DoubleMarks(Settings):
    """Each mark's chance of `loss`, and the data's kinds for the marks that an animal still has."""

    loss: Chance = Chance()
    dependent: bool = False
    both: Name | None = None
    first: Name | None = None
    second: Name | None = None
    one: Name | None = None
    none: Name | None = None


class NamedOptions(ManyStatesOptions):
    states: Names | None = Field(
        None, description="Default: the kinds of sighting. A state that is no kind is never seen"
    )
    moves: dict[str, Arrow] = Field(
        default_factory=dict, description='A formula for all; or a table of "A -> B" and others'
    )
    seen_as: dict[str, Arrow] = Field(
        default_factory=dict, description='Mistakes, stated like moves: "STATE -> KIND"'
    )
    uncertain: Uncertain | None = Field(
        None, description='The kind of sighting that hides the state; default "unknown", if any'
    )
    initial: Chance | None = Field(
        None, description="The states' shares at marking, where a sighting leaves them in doubt"
    )
    recruitment: Recruitment | None = Field(
        None, description="The chance that a young animal starts to breed; true for a constant"
    )
    skipping: Skipping | None = Field(
        None, description="The chance that a breeder skips the next occasion; true for a constant"
    )
    back: Chance = Field(
        Chance(), alias="return", description="The chance of breeding again after skipping"
    )
    breeding: Names | None = Field(None, description="The states in which an animal breeds")
    double_marks: DoubleMarks | None = Field(
        None, description="The states are the marks that remain of two; true, or a table"
    )

    @field_validator(
        "recruitment", "skipping", "double_marks", "uncertain", "initial", "back", mode="before"
    )
    @classmethod
    def _switch(cls, given: Any, info: ValidationInfo) -> Any:
        """true turns a short form on with its defaults, and false turns it off."""
        if type(given) is int and info.field_name == "uncertain":
            return str(given)
        if given is True:
            return {}
        return None if given is False and info.field_name != "back" else given

    @field_validator("moves", "seen_as", mode="before")
    @classmethod
    def _gather_others(cls, given: Any) -> Any:
        """A statement that names no arrow is about all that are not named."""
        if not isinstance(given, Mapping):
            return {OTHERS: {} if given is True else given}
        loose = {key: value for key, value in given.items() if key in Chance.model_fields}
        arrows = {key: value for key, value in given.items() if key not in loose}
        for key, value in arrows.items():
            if key != OTHERS and (len(ends := ends_of(str(key))) != 2 or not all(ends)):
                raise BadKey(key, value, f'write an arrow, as in "north -> south", or {OTHERS}.')
        if loose and OTHERS in arrows:
            raise BadKey(OTHERS, arrows[OTHERS], f"{next(iter(loose))} says this too. Keep one.")
        return arrows | ({OTHERS: loose} if loose else {})

    @model_validator(mode="after")
    def _check_forms(self) -> Self:
        if self.states and len(set(self.states)) < len(self.states):
            raise BadKey("states", self.states, "name each state once.")
        if "back" in self.model_fields_set and not self.skipping:
            raise BadKey("return", None, "is the way back from skipping. Set skipping too.")
        for key, arrows in {"moves": self.moves, "seen_as": self.seen_as}.items():
            if OTHERS in arrows and arrows[OTHERS].rest:
                raise BadKey(f"{key}.{OTHERS}", "rest", "name the one arrow that takes the rest.")
        if self.double_marks:
            others = {"states", "moves", "recruitment", "skipping"}
            for key in sorted(key for key in others if getattr(self, key)):
                raise BadKey(key, None, "double_marks sets the states and moves. Leave one out.")
            if self.marks.are_lost:
                raise BadKey("marks", None, "double_marks estimates the loss. Leave one out.")
        return self

    def statements(self) -> dict[str, Stated]:
        own: dict[str, Stated | None] = {
            **{f"moves.{arrow}": stated for arrow, stated in self.moves.items()},
            **{f"seen_as.{arrow}": stated for arrow, stated in self.seen_as.items()},
            "uncertain": self.uncertain,
            "initial": self.initial,
            "recruitment": self.recruitment,
            "skipping": self.skipping,
            "return": self.back,
            "double_marks.loss": self.double_marks.loss if self.double_marks else None,
        }
        given = {key.removesuffix(f".{OTHERS}"): stated for key, stated in own.items() if stated}
        return super().statements() | given

    def own_variables(self, key: str) -> tuple[str, ...]:
        own = {"moves": TO, "recruitment": TO, "return": TO, "seen_as": KIND, "double_marks": MARK}
        name = own.get(key.partition(".")[0])
        return (*super().own_variables(key), *filter(None, [name]))

    def differs_by_state(self, key: str) -> bool:
        """Whether mortality, detection, recovery or another process depends on the state."""
        return any(
            STATE in stated.variables
            for name, stated in self.statements().items()
            if name.partition(".")[0] == key
        )

    @property
    def needs_whole_histories(self) -> bool:
        """The past matters if a sighting leaves the state in doubt, or if it tells of frailty."""
        in_doubt = bool(self.uncertain or self.seen_as or self.initial)
        tells = self.changes_by_year or self.differs_by_state("mortality")
        return super().needs_whole_histories or in_doubt or (self.frailty.size > 1 and tells)
