"""Animals marked on the last occasion.

They have no history, so most models leave them out. But where the state at marking is estimated,
the kind of their one sighting tells of it like any other animal's.
"""

from dataclasses import dataclass

import numpy as np

from estimators.capture.records import Records
from estimators.capture.strata import Layout
from estimators.language.cells import Cells
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array


@dataclass(frozen=True, eq=False)
class WithLatecomers(Records):
    """`latecomers` have the ages that the model is to use."""

    latecomers: CaptureData | None = None

    @classmethod
    def beside(cls, records: Records, data: CaptureData, ages: str) -> "WithLatecomers":
        """From the usual view of these data."""
        from_marking = ages == "since-marking" or np.isnan(records.data.age).all()
        age = np.zeros(len(data.age)) if from_marking else data.age
        late = (data.first == data.occasions - 1) & (data.count > 0) & ~np.isnan(age)
        latecomers = data.select(late).replace(age=age[late]) if late.any() else None
        return cls(**vars(records), latecomers=latecomers)


def late_cells(
    records: Records, layout: Layout, variables: frozenset[str]
) -> tuple[Cells, Array] | None:
    """The latecomers' distinct values of these variables, and (cells, kinds): how many there are.

    None if there are no latecomers, or if a variable is not known for all of them.
    """
    data = records.latecomers if isinstance(records, WithLatecomers) else None
    if data is None:
        return None
    size, stratum = len(data.count), np.flatnonzero(layout.is_last)[:1].repeat(len(data.count))
    now = layout.occasions["cohort"][stratum] + layout.occasions["age"][stratum]
    columns = {name: layout.occasions[name][stratum] for name in layout.calendar}
    columns |= {"age": data.age, "cohort": (now - data.age).round(9)}
    columns |= {"since_marking": np.zeros(size), "first": np.ones(size)}
    for name in layout.covariates:
        values = data.covariates.get(name, data.covariates.get(name.lower()))
        if (
            values is not None
            and (values != "" if values.dtype == object else np.isfinite(values)).all()
        ):
            columns[name] = values
    if not variables <= set(columns):
        return None
    cells, cell = Cells(columns, size).distinct(variables)
    animals = np.zeros((cells.size, len(data.kinds)))
    np.add.at(animals, (cell, data.sightings[:, -1] - 1), data.count)
    return cells, animals
