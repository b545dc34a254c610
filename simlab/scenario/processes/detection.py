"""Some animals, ages and years are seen more readily than others."""

from typing import Annotated

import numpy as np
from pydantic import Field

from simlab.scenario.processes.process import Moment, Process, Slider
from simlab.scenario.shares import Chances, Classes, Numbers
from simlab.support.arrays import Array
from simlab.support.settings import NonNegative, Number


class UnevenDetection(Classes, Process):
    """What is added to the logit of `survey.detection`, and which kind of sighting is made.

    `by_age` has a value for each year of age from 0, and its last value holds from then on;
    `by_year` one for each occasion; `classes` one for each class. `sd` is that of a normal term
    that each animal keeps for life. `confirmed` is, by class, the chance that a sighting is of the
    first of two kinds.
    """

    by_age: Numbers = ()
    age_slope: Number = 0.0
    by_year: Numbers = ()
    year_slope: Number = 0.0
    classes: Annotated[Numbers, Field(min_length=1, max_length=20)] = (0.0,)
    sd: Annotated[NonNegative, Field(le=10)] = 0.0
    confirmed: Chances | None = None

    called = "uneven detection"
    sliders = (Slider("sd", "Shyness (SD of logit detection)", 0, 2, 0.1),)

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"classes": self.classes, "confirmed": self.confirmed or (1.0,)}

    def flaws(self) -> list[str]:
        return [key for key in super().flaws() if key not in ("classes", "shares", "confirmed")]

    def traits(self) -> dict[str, Array]:
        return {"detection class": self.class_shares}

    def on_detection(self, at: Moment, logit: Array) -> Array:
        total = self.age_slope * at.age + self.year_slope * at.occasion
        if self.by_age:
            year_of_age = np.clip(np.floor(at.age + 1e-9), 0, len(self.by_age) - 1).astype(int)
            total = total + np.array(self.by_age)[year_of_age]
        total = total + (np.array(self.by_year)[at.occasion] if self.by_year else 0.0)
        return logit + total + self.by_class("classes")[at["detection class"]]

    def kinds(self, at: Moment) -> dict[str, Array]:
        sure = self.by_class("confirmed")[at["detection class"]]
        return {"confirmed": sure, "unconfirmed": 1 - sure} if self.confirmed else {}
