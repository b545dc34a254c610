"""The options that state how animals differ in ways that nobody sees."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from estimators.language.options import Chance, Stated
from estimators.many_states.options import ManyStatesOptions
from simlab.support.settings import BadKey, Settings, Whole

Count = Annotated[Whole, Field(ge=1, le=4)]


class ClassCounts(Settings):
    survival: Count = 1
    detection: Count = 1
    emigration: Count = 1


class HiddenOptions(ManyStatesOptions):
    classes: ClassCounts = Field(
        ClassCounts(), description="How many hidden classes of survival, detection and emigration"
    )
    shares: Literal["independent", "joint"] = Field(
        "independent", description="joint: a share for each combination of classes, as Péron et al."
    )
    emigration: Literal["none", "temporary", "permanent", "both"] | None = Field(
        None, description="none, temporary, permanent or both; default: as the other options imply"
    )
    leave: Chance = Field(Chance(), description="The chance of leaving for a time; as detection")
    back: Chance = Field(Chance(), alias="return", description="The chance of coming back")
    redraw: bool = Field(True, description="Detection and emigration classes change on return")
    kinds: Chance = Field(Chance(), description="The chance that a sighting is of each kind")
    search: Literal["thorough", "quick"] = Field(
        "thorough", description="Whether to start from the fits with fewer classes too"
    )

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
        return super().quits

    def statements(self) -> dict[str, Stated]:
        own = {"leave": self.leave, "return": self.back, "kinds": self.kinds}
        return super().statements() | own

    @property
    def needs_whole_histories(self) -> bool:
        """Past sightings tell of an animal's detection and emigration classes."""
        sorted_by_past = max(self.classes.detection, self.classes.emigration) > 1
        return super().needs_whole_histories or self.changes_by_year or sorted_by_past
