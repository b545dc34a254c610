"""The options that all models with several live states have."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from estimators.language.field import FieldOptions
from estimators.language.options import Chance, RecoveryOptions, Stated
from simlab.support.settings import OneOrMore, Positive, Settings, Whole

MOST_NODES = 101


class FrailtyModel(Settings):
    """`causes` are those that frailty and the survival classes act on; default the target."""

    distribution: Literal["none", "gamma", "lognormal"] = "gamma"
    variance: Annotated[Positive, Field(le=20)] | None = None
    causes: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None
    nodes: Annotated[Whole, Field(ge=3, le=MOST_NODES)] = 15

    @property
    def size(self) -> int:
        """How many values of frailty a model follows."""
        return 1 if self.distribution == "none" else self.nodes


class ManyStatesOptions(RecoveryOptions, FieldOptions):
    frailty: FrailtyModel = Field(
        FrailtyModel(distribution="none"), description='"gamma", "lognormal" or a table'
    )
    permanent: Chance = Field(Chance(), description="The chance of leaving for good")

    @field_validator("frailty", mode="before")
    @classmethod
    def _name_distribution(cls, given: Any) -> Any:
        return {"distribution": given} if isinstance(given, str) else given

    @property
    def quits(self) -> bool:
        """Whether there is permanent emigration."""
        return "permanent" in self.model_fields_set

    def statements(self) -> dict[str, Stated]:
        return super().statements() | {"permanent": self.permanent}

    @property
    def changes_by_year(self) -> bool:
        """If not, age tells all that the past can about an animal's frailty."""
        return bool(self.variables & {"year", *self.yearly})
