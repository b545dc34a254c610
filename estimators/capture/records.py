"""An estimator's view of the data: which animals, of what age, known alive until when, and why."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimators.capture.tally import CENSORED, VANISHED
from simlab.data.capture import NEVER, CaptureData
from simlab.hazards.schedule import ALL
from simlab.support.arrays import Array
from simlab.support.errors import Declined

UNKNOWN = "unknown"
"""The cause under which deaths are reported when nobody knows what they were of."""


def refuse_exact_times(data: CaptureData) -> None:
    if data.follow_up is not None:
        raise Declined("These data hold exact dates of entry and exit. Use known-fate.")


def endings(data: CaptureData) -> tuple[Array, Array]:
    """The `end` and `fate` of `Records`, as the data have them."""
    dead = data.death != NEVER
    unreported = np.where(data.removed, CENSORED, VANISHED)
    return np.where(dead, data.death - 1, data.last), np.where(dead, data.cause, unreported)


@dataclass(frozen=True, eq=False)
class SpareCells:
    """Cells that no record passes through, but from which formulas learn their levels and knots.

    Each is a copy of one interval of one record, with other values of some covariates.
    """

    record: Array
    interval: Array
    at_start: Mapping[str, Array]
    at_end: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Records:
    """A value for each row of `data`.

    Attributes:
        rows: Where each row stood in the data that the estimator was given.
        end: The last occasion on which the animal is known to have been alive.
        fate: `VANISHED`, `CENSORED`, or the index into `causes` of its reported death.
        conflated: Whether the model has one hazard for all causes.
        by_cause: Whether the model may have several causes.
        shares_unknown: Whether the last of `causes` is none of its own, but any of the others.
        spare: The animals' own covariates, where `data` holds stand-ins for them.
    """

    data: CaptureData
    rows: Array
    age: Array
    end: Array
    fate: Array
    causes: tuple[str, ...]
    notes: tuple[str, ...]
    conflated: bool = False
    by_cause: bool = True
    shares_unknown: bool = False
    spare: SpareCells | None = None

    @classmethod
    def of(cls, data: CaptureData, ages: str) -> "Records":
        """Everything that a model conditional on first capture can use."""
        refuse_exact_times(data)
        notes = []
        keep = data.first != NEVER
        if not keep.all():
            notes.append(f"{data.count[~keep].sum():,.0f} animals never seen alive are left out.")
        unknown = keep & np.isnan(data.age)
        from_marking = ages == "since-marking" or not (keep & ~unknown).any()
        if from_marking:
            reason = "" if ages == "since-marking" else "No ages are given. "
            notes.append(f"{reason}Age here means time since marking, not true age.")
        elif unknown.any():
            notes.append(
                f"{data.count[unknown].sum():,.0f} animals of unknown age are left out. To keep "
                'them, set ages = "since-marking", or use bayes-imputation.'
            )
            keep &= ~unknown
        keep &= (data.first < data.occasions - 1) & (data.count > 0)
        if not keep.any():
            raise Declined(
                "No animal was marked before the last occasion: there is nothing to fit."
            )
        data = data if keep.all() else data.select(keep)
        age = np.zeros(len(data.count)) if from_marking else data.age
        return cls(data, np.flatnonzero(keep), age, *endings(data), data.causes, tuple(notes))

    def ignoring(self, deaths: Array) -> "Records":
        """As if these deaths had not been reported."""
        end, fate = (
            np.where(deaths, self.data.last, self.end),
            np.where(deaths, VANISHED, self.fate),
        )
        return replace(self, end=end, fate=fate)

    def censoring(self, deaths: Array, *, at_last_sighting: bool) -> "Records":
        """With these animals taken out of the study before they died."""
        end = np.where(deaths & at_last_sighting, self.data.last, self.end)
        return replace(self, end=end, fate=np.where(deaths, CENSORED, self.fate))

    def one_hazard(self, *, conflated: bool) -> "Records":
        """For a model with a single hazard: whatever deaths are left lose their cause."""
        causes = (ALL,) if (self.fate >= 0).any() else ()
        fate = np.minimum(self.fate, 0)
        return replace(self, fate=fate, causes=causes, conflated=conflated, by_cause=False)

    def sharing_unknown(self) -> "Records":
        """With deaths of unknown cause put down to the other causes, if any death was of one."""
        fates = np.unique(self.fate[self.fate >= 0])
        met = [self.causes[fate] for fate in fates]
        if self.shares_unknown or UNKNOWN not in met or len(met) < 2:
            return self
        known = [cause for cause in self.causes if cause != UNKNOWN]
        places = np.array([[*known, UNKNOWN].index(cause) for cause in self.causes])
        fate = np.where(self.fate >= 0, places[np.maximum(self.fate, 0)], self.fate)
        note = (
            f"{self.data.count @ (fate == len(known)):,.0f} deaths of unknown cause are "
            f"{'shared among' if len(known) > 1 else 'put down to'} {' and '.join(known)}. To "
            f'keep them as a cause of their own, set mortality.{UNKNOWN} = "constant".'
        )
        causes, notes = (*known, UNKNOWN), (*self.notes, note)
        return replace(self, fate=fate, causes=causes, notes=notes, shares_unknown=True)

    @property
    def recovered_causes(self) -> tuple[str, ...]:
        """Those of `causes` that have a hazard and a chance of recovery."""
        return self.causes[:-1] if self.shares_unknown else self.causes

    @property
    def releases(self) -> float:
        """The effective sample size, as MARK counts it: each time an animal was let go."""
        data = self.data
        kept = (self.fate == CENSORED) & (self.end == data.last) & (self.end < data.occasions - 1)
        return float(data.count @ (np.count_nonzero(data.sightings[:, :-1] > 0, axis=1) - kept))

    def key(self, *more: object, kinds: bool = False) -> str:
        """A digest of the events whose probability a likelihood states."""
        seen = self.data.sightings if kinds else self.data.sightings > 0
        digest = hashlib.sha1(repr(more).encode(), usedforsecurity=False)
        for part in (seen, self.data.count, self.end.astype(np.int32), self.fate.astype(np.int32)):
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()
