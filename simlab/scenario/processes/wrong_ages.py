"""The age of an animal that is marked after birth is judged, as from its teeth, and may be off."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from simlab.scenario.processes.process import Process, Slider
from simlab.scenario.shares import Spread
from simlab.support.arrays import Array
from simlab.support.settings import Positive


class WrongAges(Process):
    """The age assigned is `age_factor` times the truth, plus an error in whole years.

    The error is normal with SD `age_sd`, rounded. It never makes a grown animal a newborn.
    """

    age_factor: Annotated[Positive, Field(le=10)] = 1.0
    age_sd: Spread = 0.0

    called = "wrong ages"

    def sliders(self) -> list[Slider]:
        """None unless it acts: where all are marked at birth they would do nothing."""
        return [
            Slider("age_factor", "Age assigned, as a multiple of the truth", 0.4, 1.6, 0.05),
            Slider("age_sd", "Scatter of assigned ages (years)", 0, 4, 0.25),
        ] * self.acts

    def assigned_ages(self, age: Array, error: Array) -> Array:
        scaled = self.age_factor * age
        return np.where(age > 0, np.maximum(scaled + error, np.minimum(scaled, 1)), 0).round(9)

    def age_errors(self) -> tuple[Array, Array]:
        """Each error that is not negligible, and its chance."""
        if not self.age_sd:
            return np.zeros(1), np.ones(1)
        most = np.ceil(5 * self.age_sd)
        errors = np.arange(-most, most + 1)
        return errors, np.diff([0, *ndtr((errors[:-1] + 0.5) / self.age_sd), 1])
