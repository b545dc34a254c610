"""Some animals, ages and years are seen more readily than others."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from simlab.scenario.causes import Cause
from simlab.scenario.effects import YearsAndAges
from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Process, Slider
from simlab.scenario.shares import Chances, Classes, Numbers, Spread
from simlab.scenario.survey import Design
from simlab.support.arrays import Array


class UnevenDetection(Classes, YearsAndAges, Process):
    """What is added to the logit of `survey.detection`, and which kind of sighting is made.

    `by_year` has a value for each occasion, and `classes` one for each class. `sd` is that of a
    normal term that each animal keeps for life. `confirmed` is, by class, the chance that a
    sighting is of the first of two kinds.
    """

    classes: Annotated[Numbers, Field(min_length=1, max_length=20)] = (0.0,)
    sd: Spread = 0.0
    confirmed: Chances | None = None

    called = "uneven detection"

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"classes": self.classes, "confirmed": self.confirmed or (1.0,)}

    @property
    def kinds_key(self) -> str | None:
        return "confirmed" if self.confirmed else None

    def check(self, causes: Mapping[str, Cause], survey: Design) -> None:
        self.check_years(survey.occasions, "occasion")

    def sliders(self) -> list[Slider]:
        return [Slider("sd", "Shyness (SD of logit detection)", 0, 2, 0.1)]

    def flaws(self) -> list[str]:
        return [key for key in super().flaws() if key not in ("classes", "shares", "confirmed")]

    def traits(self) -> dict[str, Array]:
        return {"detection class": self.class_shares}

    def on_detection(self, at: Moment, logit: Array) -> Array:
        return logit + self.shift(at, "detection") + self.by_class("classes")[at["detection class"]]

    def kinds(self, at: Moment) -> dict[str, Array]:
        sure = self.by_class("confirmed")[at["detection class"]]
        return {"confirmed": sure, "unconfirmed": 1 - sure}
