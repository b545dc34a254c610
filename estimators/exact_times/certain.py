"""What the estimators that take every fate as known have in common."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from estimators.capture.records import Records
from estimators.capture.tally import CENSORED, VANISHED
from estimators.language.options import Chance
from estimators.maximum.fit import LikelihoodEstimator
from simlab.support.errors import Declined
from simlab.support.settings import EVERY


class CertainEstimator(LikelihoodEstimator):
    """Detection and recovery are 1, and no longer options."""

    detection: ClassVar[Chance] = Chance(value=1.0)  # type: ignore[misc]
    recovery: ClassVar[dict[str, Chance]] = {EVERY: Chance(value=1.0)}


def as_certain(records: Records, vanished_die_of: str | None) -> Records:
    """As if each animal had been seen for as long as it is known to have lived.

    One that then vanished dies of the named cause in the next interval, or with None is censored.
    """
    data, causes = records.data, records.causes
    vanished = (records.fate == VANISHED) & (records.end < data.occasions - 1)
    fate = np.where(vanished, CENSORED, records.fate)
    if vanished_die_of:
        causes = tuple(dict.fromkeys([*causes, vanished_die_of]))
        fate[vanished] = causes.index(vanished_die_of)
    if not (fate >= 0).any():
        raise Declined("No animal is known to have died, so there is no mortality to estimate.")
    occasions = np.arange(data.occasions)
    alive = (occasions >= data.first[:, None]) & (occasions <= records.end[:, None])
    return replace(records, data=data.replace(sightings=alive), fate=fate, causes=causes)
