"""The usual remedy for hunting: take the animals known to be shot out of the data."""

from typing import Literal

import numpy as np
from pydantic import Field

from estimators.capture.records import Records
from estimators.language.field import FieldOptions
from estimators.maximum.fit import LikelihoodEstimator
from simlab.data.capture import CaptureData


class RightCensoring(LikelihoodEstimator, FieldOptions):
    """Cormack-Jolly-Seber after removing animals known dead of another cause.

    Unreported deaths of those causes stay in, and removal depends on fate, so the rate is still
    biased unless both detection and recovery are perfect.
    """

    name = "right-censoring"
    censor: Literal["last-sighting", "before-death"] = Field(
        "last-sighting", description="Remove them when last seen, or on the occasion before death"
    )

    def view(self, data: CaptureData) -> Records:
        records = super().view(data)
        target = self.target or data.target
        others = [index for index, cause in enumerate(records.causes) if cause != target]
        at_last_sighting = self.censor == "last-sighting"
        records = records.censoring(
            np.isin(records.fate, others), at_last_sighting=at_last_sighting
        )
        return records.ignoring(records.fate >= 0).one_hazard(conflated=False)
