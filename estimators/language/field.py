"""Options for what marking does in the field: marks get lost, and caught animals learn."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from estimators.language.cells import JUST_SEEN
from estimators.language.options import Chance, ModelOptions
from simlab.support.settings import BadKey, Settings


class Marks(Settings):
    """A survivor loses a mark in an interval with chance loss + wear × the mark's age.

    With a `number` of 2, each mark is lost on its own and either one identifies the animal.
    """

    loss: Chance = Chance(value=0.0)
    wear: Chance = Chance(value=0.0)
    number: Literal[1, 2] = 1

    @model_validator(mode="before")
    @classmethod
    def _check_number(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("number", 1) not in (1, 2):
            raise BadKey("number", given["number"], "an animal carries 1 or 2 marks.")
        return given

    @model_validator(mode="after")
    def _check_known(self) -> Self:
        for key, stated in {"loss": self.loss, "wear": self.wear}.items():
            if stated.fixed or (stated.value is None and stated.estimate is None):
                raise BadKey(
                    key,
                    stated.formula,
                    "a lost mark looks like a death, so these data cannot estimate it. Give a "
                    "number, or an outside study as { estimate = 0.02, se = 0.005 }.",
                )
        return self

    @property
    def are_lost(self) -> bool:
        return self.loss.value != 0 or self.wear.value != 0

    @property
    def age_matters(self) -> bool:
        """Whether the chance of losing the last mark depends on the time since marking."""
        return self.wear.value != 0 or (self.are_lost and self.number > 1)


class FieldOptions(ModelOptions):
    """The options of an estimator that can allow for lost marks and for `just_seen`."""

    marks: Marks = Field(
        Marks(), description="The loss and wear of marks: numbers, or { estimate, se } each"
    )

    def own_variables(self, key: str) -> tuple[str, ...]:
        return (*super().own_variables(key), *([JUST_SEEN] if key == "detection" else []))

    @property
    def counts_from_marking(self) -> bool:
        return super().counts_from_marking or self.marks.age_matters
