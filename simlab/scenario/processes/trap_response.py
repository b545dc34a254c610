"""Trap response: being seen on one occasion changes the chance of being seen on the next."""

from typing import Any, ClassVar

import numpy as np

from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Process, Slider
from simlab.support.arrays import Array
from simlab.support.settings import Number


class TrapResponse(Process):
    """`just_seen` is added to the logit of detection after a sighting, marking included."""

    just_seen: Number = 0.0

    called = "trap response"
    fitted: ClassVar = {"just_seen": "detection[just_seen]"}

    def sliders(self) -> list[Slider]:
        return [Slider("just_seen", "Trap response (logit)", -2, 2, 0.1, "Below 0 is trap-shy.")]

    def traits(self) -> dict[str, Array]:
        return {"just seen": np.array([1.0, 0.0])}

    def on_detection(self, at: Moment, logit: Array) -> Array:
        return logit + self.just_seen * at["just seen"]

    def after_look(self, at: Moment, seen: bool) -> dict[str, Any]:
        return {"just seen": int(seen)}
