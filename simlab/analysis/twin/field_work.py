"""The real survey in a scenario's terms: its occasions, its releases and its removals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from simlab.data.capture import NEVER, CaptureData
from simlab.fitting.results import Fit
from simlab.support.arrays import Array
from simlab.support.errors import InputError

_MOST_AGES = 60
_FEW = 0.05
"""Removals have one chance for all occasions, unless that misplaces this share of recaptures."""


@dataclass(frozen=True)
class FieldWork:
    """
    Attributes:
        data: The animals that the twin releases, with the ages and times that the fit gave them.
        left_out: How many marked animals were of unknown age.
    """

    data: CaptureData
    left_out: float

    @classmethod
    def of(cls, fit: Fit) -> "FieldWork":
        data, options = fit.data, vars(fit.method)
        assert data is not None
        if options.get("ages") == "since-marking":
            data = data.replace(age=0.0)
        if options.get("intervals"):
            gaps = np.resize(options["intervals"], data.occasions - 1)
            data = data.replace(times=data.times[0] + np.append(0, np.cumsum(gaps)))
        data = data.replace(first_interval=options.get("first_interval") or data.first_interval)
        never_free = data.removed & (data.last == data.first)
        if data.follow_up is not None:  # the fit, too, leaves out those that died as they entered
            never_free |= data.follow_up[:, 1] <= data.follow_up[:, 0]
        released = (data.first != NEVER) & (data.first < data.occasions - 1) & ~never_free
        aged = released & ~np.isnan(data.age)
        if data.count[aged].sum() < 1:
            raise InputError(
                "A scenario releases animals of known age, and these data have none. Give --age, "
                'or fit with ages = "since-marking".'
            )
        return cls(data.select(aged), data.count[released & ~aged].sum())

    @property
    def ages(self) -> Array:
        """At marking. Where very many occur, they are rounded to whole years."""
        ages = np.minimum(self.data.age, 149).round(6)
        return ages if len(np.unique(ages)) <= _MOST_AGES else ages.round()

    def notes(self) -> Iterator[str]:
        if self.left_out:
            yield f"{self.left_out:,.0f} animals of unknown age are left out of the design."
        if np.abs(self.ages - self.data.age).max() > 1e-3:
            yield "Ages at marking are rounded to whole years."

    def calendar(self) -> dict[str, Any]:
        """The keys of `[survey]` that all groups share."""
        data = self.data
        counted = np.array_equal(data.times, np.arange(1, data.occasions + 1))
        shortest = min(np.diff(data.times).min(), 1.0)
        unusual = {
            "times": [] if counted else data.times.tolist(),
            "skipped": (np.flatnonzero(~(data.sightings > 0).any(axis=0)) + 1).tolist(),
            "first_interval": data.first_interval and min(data.first_interval, shortest),
        }
        return {"occasions": data.occasions} | {k: v for k, v in unusual.items() if v}

    def effort(self, rows: Array) -> dict[str, Any]:
        """The keys of `[survey]` that say how many of these rows were marked, and removed."""
        data = self.data.select(rows)
        ages, which = np.unique(self.ages, return_inverse=True)
        table = np.zeros((len(ages), data.occasions - 1))
        np.add.at(table, (which[rows], data.first), data.count)
        releases = table.round().astype(int).tolist()
        keys = {"releases": releases[0] if len(ages) == 1 else releases}
        keys |= {"release_age": ages.tolist()} if ages.any() else {}
        if self.data.removed.any():
            removed = np.bincount(data.last, data.count * data.removed, data.occasions)
            recaptured = data.count @ (data.sightings > 0) - np.append(table.sum(axis=0), 0) + 1e-9
            share = float(removed.sum() / recaptured.sum())
            misplaced = np.abs(removed - share * recaptured).sum() / recaptured.sum()
            by_occasion = (removed / recaptured).clip(0, 1).tolist()
            keys["removal"] = by_occasion if misplaced > _FEW else share
        return keys
