"""Transients are marked while passing through, and never come back."""

import numpy as np

from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Move, Process, Slider
from simlab.support.arrays import Array
from simlab.support.settings import Probability


class Transients(Process):
    """The share `transients` of the newly marked leave at once. They are still reported dead."""

    transients: Probability = 0.0

    called = "transients"

    def sliders(self) -> list[Slider]:
        help = "The share of the newly marked that leave at once."
        return [Slider("transients", "Transients", 0, 0.6, 0.05, help, "Biology")]

    def traits(self) -> dict[str, Array]:
        return {"passed on": np.array([1.0, 0.0])}

    def moves(self, at: Moment) -> list[Move]:
        just_marked = at.occasion == at.marked + 1
        return [Move("passed on", {1: self.transients * just_marked}, "transients")]

    def out_of_sight(self, at: Moment) -> dict[str, Array]:
        return {"gone": at["passed on"] == 1}
