"""Which covariates are read animal by animal, and the stand-ins that the shared model is built on.

Animals that differ only in those covariates make a *batch*, and one of them stands in for all. The
ordinary model, built on the stand-ins' values, has as few cells as one without the covariates. Its
formulas still learn their knots and scales from every animal, through spare cells.
"""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, replace

import numpy as np

from estimators.capture.changing import changing_covariates, numbered_columns
from estimators.capture.records import Records, SpareCells
from estimators.language.cells import HIDDEN
from estimators.language.options import ModelOptions
from simlab.data.capture import NOT_SURVEYED, CaptureData
from simlab.support.arrays import Array, distinct_rows

_FEW_VALUES = 12
FEWEST_CELLS = 2000
"""A model with fewer cells is quick as it is."""
_SHARING = 30
"""A cell costs about as much as this many steps of the kernel over animals."""
_MOST_OCCASIONS = 100
"""The kernel over animals does not rescale, so the chance of a longer history might underflow."""


@dataclass(frozen=True, eq=False)
class StandIns:
    """
    Attributes:
        own: The covariates that are read animal by animal: (records) or (records, occasions).
        stand_in: For each record, the one that stands in for it.
        for_life: Whether their effect on each animal is the same in all its intervals.
    """

    records: Records
    options: ModelOptions
    own: Mapping[str, Array]
    stand_in: Array
    for_life: bool

    @classmethod
    def of(cls, records: Records, options: ModelOptions) -> "StandIns | None":
        """None where the cells serve as well, or must."""
        data = records.data
        lifelong = lifelong_covariates(data, options)
        own = {name: values for name, values in lifelong.items() if is_measured(values)}
        own |= changing_covariates(records, options)
        rules = [rule for stated in options.statements().values() for rule, _ in stated.rules]
        if not own or data.occasions > _MOST_OCCASIONS or any(r.variables & {*own} for r in rules):
            return None

        keys = [data.first, records.age, *(v for name, v in lifelong.items() if name not in own)]
        if gaps := data.sightings.min() == NOT_SURVEYED:
            keys += list(np.packbits(data.sightings == NOT_SURVEYED, axis=1).T)
        first, batch = distinct_rows(keys, len(data.count))
        columns = [column for v in own.values() for column in v.reshape(len(v), -1).T]
        unlike = distinct_rows([batch, *columns], len(batch))[0]
        intervals = data.occasions - 1 - data.first
        cells = intervals[unlike].sum()
        if cells < max(FEWEST_CELLS, 2 * intervals[first].sum(), intervals.sum() / _SHARING):
            return None
        for_life = own.keys() <= lifelong.keys()
        for_life &= adds_alike(options, own, {*lifelong, "cohort", "state", HIDDEN})
        for_life &= not (gaps and options.detection.variables & own.keys())
        return cls(records, options, own, first[batch], for_life)

    def values(self, record: Array, occasion: Array) -> dict[str, Array]:
        return {n: v[record] if v.ndim == 1 else v[record, occasion] for n, v in self.own.items()}

    def outline(self, kept: Array | None = None) -> Records:
        """The records with the stand-ins' values; or, given a mask, only those `kept`, as they are.

        Either way a model of them has the coefficients that it would have on the real records.
        """
        data = self.records.data
        whose = self.stand_in
        if kept is not None:
            whose = np.where(kept, np.arange(len(kept)), whose)
        numbered, covariates = numbered_columns(data, self.options), dict(data.covariates)
        for name, values in self.own.items():
            if name in numbered:
                covariates |= {column: values[whose, t] for t, column in numbered[name].items()}
            else:
                covariates[name if name in covariates else name.lower()] = values[whose]
        count = data.count if kept is None else data.count * kept
        stood_in = data.replace(covariates=covariates, count=count)
        return replace(self.records, data=stood_in, spare=self._spare_cells())

    def _spare_cells(self) -> SpareCells:
        """Every animal's first interval, which settles a design if effects add; else them all."""
        data = self.records.data
        record, interval = np.arange(len(data.count)), data.first
        if not self.for_life:
            record, interval = np.nonzero(data.first[:, None] <= np.arange(data.occasions - 1))
        at_start, at_end = self.values(record, interval), self.values(record, interval + 1)
        return SpareCells(record, interval, at_start, at_end)


def lifelong_covariates(data: CaptureData, options: ModelOptions) -> dict[str, Array]:
    return {
        name: values
        for name in sorted(options.variables)
        if (values := data.covariates.get(name, data.covariates.get(name.lower()))) is not None
    }


def is_measured(values: Array) -> bool:
    """Whether these are numbers, none of them missing, of more than a few values."""
    is_numbers = values.dtype != object and np.isfinite(values).all()
    return bool(is_numbers and len(np.unique(values)) > _FEW_VALUES)


def adds_alike(options: ModelOptions, own: Collection[str], timeless: Set[str]) -> bool:
    """Whether `own` covariates meet only `timeless` ones in a term, and escape no fixed cell."""
    for stated in options.statements().values():
        if stated.variables & {*own} and stated.rules:
            return False
        for term in (term for formula in stated.formulas.values() for term in formula.terms):
            variables = frozenset().union(*(part.variables for part in term))
            if variables & {*own} and not variables <= timeless:
                return False
    return True
