"""The usual analysis: one hazard for all causes of death."""

from typing import Literal

from pydantic import Field

from estimators.capture.records import Records
from estimators.language.field import FieldOptions
from estimators.language.options import RecoveryOptions
from estimators.maximum.fit import LikelihoodEstimator
from simlab.data.capture import CaptureData


class ConflatedCJS(LikelihoodEstimator, RecoveryOptions, FieldOptions):
    """Cormack-Jolly-Seber with one hazard for all causes.

    It measures all-cause mortality, so a cause that does not age dilutes the rate. With
    recoveries pooled, reported deaths are used with their cause erased: the conflated model of
    Koons et al. (2014).
    """

    name = "conflated-cjs"
    recoveries: Literal["ignored", "pooled"] = Field(
        "ignored", description="Use live sightings only, or deaths too with their cause erased"
    )

    def view(self, data: CaptureData) -> Records:
        records = super().view(data)
        if self.recoveries == "ignored":
            records = records.ignoring(records.fate >= 0)
        return records.one_hazard(conflated=True)
