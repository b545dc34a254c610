"""Animals leave the study area, for a time or for good. They are still reported dead."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Move, Process, Slider
from simlab.scenario.shares import Chances, Classes
from simlab.support.arrays import Array
from simlab.support.settings import BadKey

GONE, RETURNED, PRESENT, AWAY = range(4)


class Emigration(Classes, Process):
    """Moves made just before each occasion. Lists give a value for each class of mover.

    An animal on the study area goes for good with chance `permanent`, or else leaves with chance
    `leave`. One that is away comes back with chance `return`; with `redraw`, it then draws its
    emigration and detection classes anew.
    """

    leave: Chances = (0.0,)
    back: Chances = Field(default=(0.0,), alias="return")
    permanent: Chances = (0.0,)
    redraw: bool = False

    called = "emigration"
    fitted: ClassVar = {"leave": "leave", "return": "return", "permanent": "permanent"}

    def _lists(self) -> dict[str, tuple[float, ...]]:
        return {"leave": self.leave, "return": self.back, "permanent": self.permanent}

    @model_validator(mode="after")
    def _need_return(self) -> Self:
        if any(self.leave) and "back" not in self.model_fields_set:
            raise BadKey("return", None, "give the chance of coming back, or use `permanent`.")
        return self

    def sliders(self) -> Iterator[Slider]:
        offers = (("permanent", "for good", 0.3, 0.01), ("leave", "for a while", 0.6, 0.05))
        for key, how, most, step in offers:
            classes = len(self._lists()[key])
            for number in range(1, classes + 1):
                part, whose = (f".{number}", f" (class {number})") if classes > 1 else ("", "")
                label = f"Leaving {how}, a year{whose}"
                yield Slider(key + part, label, 0, most, step, heading="Biology")

    def traits(self) -> dict[str, Array]:
        return {"place": np.eye(4)[PRESENT], "mover class": self.class_shares}

    def moves(self, at: Moment) -> Iterator[Move]:
        gone, leave, back = (
            self.by_class(key)[at["mover class"]] for key in ("permanent", "leave", "return")
        )
        here, away = np.isin(at["place"], (RETURNED, PRESENT)), at["place"] == AWAY
        chances = {
            GONE: here * gone,
            RETURNED: away * back,
            PRESENT: here * (1 - gone) * (1 - leave),
            AWAY: here * (1 - gone) * leave,
        }
        yield Move("place", chances, "movement")
        anew = self.redraw & (at["place"] == RETURNED)
        for trait in ("mover class", "detection class"):
            yield Move(trait, dict(enumerate(np.outer(at.shares(trait), anew))), "movement")

    def out_of_sight(self, at: Moment) -> dict[str, Array]:
        return {"away": at["place"] == AWAY, "gone": at["place"] == GONE}
