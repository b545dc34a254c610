"""Marks are lost, and wear out. An animal with none left is never seen or recovered again."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Move, Process, Slider
from simlab.support.arrays import Array
from simlab.support.settings import Probability, Whole

LOST = "marks lost"


class Marks(Process):
    """In an interval a survivor loses each mark with chance `loss` + `wear` × the mark's age.

    That age is in years, at the interval's start. With a `number` of 2, a sighting tells how many
    marks are left. A lost mark is not replaced.
    """

    loss: Probability = 0.0
    wear: Probability = 0.0
    number: Annotated[Whole, Field(ge=1, le=2)] = 1

    called = "lost marks"
    fitted: ClassVar = {"loss": "marks.loss", "wear": "marks.wear"}

    @property
    def kinds_key(self) -> str | None:
        return "number" if self.number == 2 else None

    def sliders(self) -> list[Slider]:
        wear = "What each year of a mark's age adds to its yearly chance of being lost."
        return [
            Slider("loss", "Marks lost, a year", 0, 0.2, 0.01),
            Slider("wear", "Wear of marks", 0, 0.04, 0.002, wear),
        ]

    def flaws(self) -> list[str]:
        return [key for key in super().flaws() if key != "number"]

    def traits(self) -> dict[str, Array]:
        return {LOST: np.eye(self.number + 1)[0]}

    def moves(self, at: Moment) -> list[Move]:
        worn = self.loss + self.wear * (at.start.time - at.marked_at)
        each = np.minimum(worn, 1) * (at.occasion > at.marked)
        left = self.number - at[LOST]
        chances = {self.number: each**left}
        if self.number == 2:
            chances[1] = (left == 2) * 2 * each * (1 - each)
        return [Move(LOST, chances, "marks")]

    def on_detection(self, at: Moment, logit: Array) -> Array:
        return np.where(at[LOST] < self.number, logit, -np.inf)

    def on_recovery(self, at: Moment, cause: str, chance: Array) -> Array:
        return chance * (at[LOST] < self.number)

    def kinds(self, at: Moment) -> dict[str, Array]:
        return {"both": at[LOST] == 0, "one": at[LOST] > 0}
