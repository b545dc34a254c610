"""The options that state how animals differ in ways that nobody sees."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from estimators.language.options import Chance, RecoveryOptions, Stated
from simlab.support.settings import BadKey, OneOrMore, Positive, Settings, Whole

Count = Annotated[Whole, Field(ge=1, le=4)]


class ClassCounts(Settings):
    survival: Count = 1
    detection: Count = 1
    emigration: Count = 1


class FrailtyModel(Settings):
    """`causes` are those that frailty and the survival classes act on; default the target."""

    distribution: Literal["none", "gamma", "lognormal"] = "gamma"
    variance: Annotated[Positive, Field(le=20)] | None = None
    causes: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None
    nodes: Annotated[Whole, Field(ge=3, le=101)] = 15


class HiddenOptions(RecoveryOptions):
    classes: ClassCounts = Field(
        ClassCounts(), description="How many hidden classes of survival, detection and emigration"
    )
    frailty: FrailtyModel = Field(
        FrailtyModel(distribution="none"), description='"gamma", "lognormal" or a table'
    )
    emigration: Literal["none", "temporary", "permanent", "both"] | None = Field(
        None, description="none, temporary, permanent or both; default: as the other options imply"
    )
    leave: Chance = Field(Chance(), description="The chance of leaving for a time; as detection")
    back: Chance = Field(Chance(), alias="return", description="The chance of coming back")
    permanent: Chance = Field(Chance(), description="The chance of leaving for good")
    redraw: bool = Field(True, description="Detection and emigration classes change on return")
    kinds: Chance = Field(Chance(), description="The chance that a sighting is of each kind")
    search: Literal["thorough", "quick"] = Field(
        "thorough", description="Whether to start from the fits with fewer classes too"
    )

    @field_validator("frailty", mode="before")
    @classmethod
    def _name_distribution(cls, given: Any) -> Any:
        return {"distribution": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check_emigration(self) -> Self:
        if self.emigration is None:
            return self
        unused = {"leave": self.leaves, "back": self.leaves, "permanent": self.quits}
        if any(key in self.model_fields_set and not used for key, used in unused.items()) or (
            self.classes.emigration > 1 and self.emigration == "none"
        ):
            raise BadKey(
                "emigration", self.emigration, "other options need more. Leave this key out."
            )
        return self

    @property
    def leaves(self) -> bool:
        """Whether there is temporary emigration."""
        if self.emigration:
            return self.emigration in ("temporary", "both")
        stated = {"leave", "back"} & self.model_fields_set
        return bool(stated) or (self.classes.emigration > 1 and not self.quits)

    @property
    def quits(self) -> bool:
        """Whether there is permanent emigration."""
        if self.emigration:
            return self.emigration in ("permanent", "both")
        return "permanent" in self.model_fields_set

    def statements(self) -> dict[str, Stated]:
        own = {"leave": self.leave, "return": self.back, "permanent": self.permanent}
        return super().statements() | own | {"kinds": self.kinds}

    @property
    def needs_whole_histories(self) -> bool:
        """Age tells all that the past can about frailty, unless mortality changes with the years.

        Past sightings do tell of an animal's detection and emigration classes.
        """
        by_year = self.variables & {"year", *self.yearly}
        sorted_by_past = max(self.classes.detection, self.classes.emigration) > 1
        return bool(super().needs_whole_histories or by_year or sorted_by_past)
