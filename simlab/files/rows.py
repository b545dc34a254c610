"""Records as a file holds them, before the options and checks that all layouts share."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simlab.data.capture import NEVER
from simlab.support.arrays import Array


@dataclass
class Records:
    """What a file says, possible or not.

    Attributes:
        lines: Where each record stands in the file.
        rows: Arguments of CaptureData that hold a value for each record. In place of
            `age` there is `age_limits`, the least and the most that it can be.
        study: Its other arguments.
        covariates: By the names that the file gives them.
        faults: For each thing that cannot happen, the records in which it does.
        histories: As written, to name a record that has no other name.
        places: The table in which each of `lines` is, where several were read.
        ages_given, times_given: Whether the layout has applied --age, and --times, already.
    """

    lines: Array
    rows: dict[str, Array]
    study: dict[str, Any] = field(default_factory=dict)
    covariates: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, Array] = field(default_factory=dict)
    histories: Array | None = None
    places: Array | None = None
    ages_given: bool = False
    times_given: bool = False

    def take(self, chosen: Array) -> "Records":
        """These records alone, by mask or by position."""
        if chosen.dtype == bool and chosen.all():
            return self
        rows, covariates, faults = (
            {name: values[chosen] for name, values in columns.items()}
            for columns in (self.rows, self.covariates, self.faults)
        )
        written, places = (x if x is None else x[chosen] for x in (self.histories, self.places))
        taken = replace(self, lines=self.lines[chosen], study=dict(self.study))
        return replace(
            taken, rows=rows, covariates=covariates, faults=faults, histories=written, places=places
        )

    @property
    def count(self) -> Array:
        return self.rows.get("count", np.ones(len(self.lines)))

    @property
    def dead(self) -> Array:
        return self.rows.get("death", np.full(len(self.lines), NEVER)) != NEVER

    def add_ages(self, least: Array, most: Array | None = None) -> None:
        """Fill in the ages at marking, or bounds on them, of the records that have no age yet."""
        limits = np.column_stack([least, least if most is None else most])
        known = self.rows.setdefault("age_limits", limits)
        stands = (known[:, 0] == known[:, 1]) | np.isnan(limits).all(axis=1)
        self.rows["age_limits"] = np.where(stands[:, None], known, limits)

    def counted(self, counts: Array) -> "Records":
        """Give each record its count, in which a minus sign means removed at the last sighting."""
        self.rows["count"] = np.abs(counts)
        self.rows["removed"] = self.rows.get("removed", False) | (counts < 0)
        return self.take(counts != 0)


def span(seen: Array) -> tuple[Array, Array]:
    """The first and last true column of each row, or NEVER."""
    ever = seen.any(axis=1)
    last = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    return np.where(ever, seen.argmax(axis=1), NEVER), np.where(ever, last, NEVER)
