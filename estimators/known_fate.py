"""Telemetry and census data: every animal is followed until it dies or leaves the study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.capture.tally import VANISHED
from estimators.exact_times.certain import CertainEstimator, as_certain
from estimators.exact_times.model import DIGITS, ExactTimes
from estimators.exact_times.nonparametric import Stays, aalen_johansen, cox, kaplan_meier
from estimators.language.cells import BUILT_IN, Cells
from estimators.language.formula import parse
from estimators.language.options import FormulaText, Stated
from estimators.maximum.fit import LikelihoodFit
from estimators.maximum.solution import Solution, solve
from simlab.data.capture import CaptureData
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError

_MOST_GROUPS = 50


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KnownFateFit(LikelihoodFit):
    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """With curves for each group that the formulas name, and Cox's model if they name any."""
        model = self._solution.model
        assert isinstance(model.options, KnownFate)
        makers = super()._table_makers() | {
            "kaplan-meier": partial(self._by_group, kaplan_meier),
            "aalen-johansen": partial(self._by_group, aalen_johansen),
        }
        if formula := model.options.cox or " + ".join(self._lifelong):
            makers["cox"] = partial(self._cox, formula)
        return makers

    def _cox(self, formula: str) -> pd.DataFrame:
        for name in parse(formula).variables - set(self._lifelong):
            raise InputError(f"cox: {name} changes over life. Use a value that holds for life.")
        try:
            return cox(self._stays(), parse(formula), self._lifelong)
        except ValueError as error:
            raise InputError(f"cox: {error}") from None

    @property
    def _lifelong(self) -> dict[str, Array]:
        """The model's covariates, but for those that change over life."""
        layout = self._solution.model.layout
        return {k: values for k, values in layout.covariates.items() if k not in layout.changing}

    def _stays(self) -> Stays:
        model = self._solution.model
        records, layout = model.records, model.layout
        if isinstance(model, ExactTimes):
            entry, exit = model.layout.entry, model.layout.exit
        else:  # a death is dated at the end of its interval
            interval = records.end - (records.fate < 0)
            entry, exit = records.age, layout.occasions["age"][layout.origin + interval]
            exit = np.where(interval < records.data.first, entry, exit)
        entry, exit = entry.round(DIGITS), exit.round(DIGITS)
        return Stays(entry, exit, records.fate, records.data.count, records.causes, self.c_hat)

    def _by_group(self, curve: Callable[[Stays], pd.DataFrame]) -> pd.DataFrame:
        stays, covariates = self._stays(), self._lifelong
        factors = [k for k, v in covariates.items() if v.dtype == object or len(set(v)) <= 2]
        groups, which = Cells(covariates, len(stays.count)).distinct(factors)
        if groups.size > _MOST_GROUPS:
            groups, which = Cells({}, 1), np.zeros_like(which)
        curves = {groups.describe(g): curve(stays.take(which == g)) for g in range(groups.size)}
        table = pd.concat(dict(sorted(curves.items())), names=["group", None])
        return table.reset_index("group").reset_index(drop=True)


class KnownFate(CertainEstimator):
    """Cause-specific hazards with late entry and censoring, for animals whose fates are known.

    Exact times are used where the data have them; otherwise a death is known to its interval.
    Beside the fitted laws come Kaplan-Meier and Aalen-Johansen curves, and Cox regression.
    """

    name = "known-fate"
    shares_unknown_causes = True
    fit_type = KnownFateFit
    causes: Literal["separate", "pooled"] = Field(
        "separate", description="A hazard for each cause of death, or one for all"
    )
    vanished: Literal["censored", "dead"] | None = Field(
        None,
        description="Animals lost without a report; default dead if the target is never reported",
    )
    cox: FormulaText | None = Field(
        None, description="The Cox table's formula; default the covariates of mortality"
    )

    def statements(self) -> dict[str, Stated]:
        return super().statements() | {"cox": Stated(formula=self.cox)}

    def view(self, data: CaptureData) -> Records:
        for name in Stated(formula=self.cox).variables & {*BUILT_IN, *self.yearly}:
            raise InputError(f'cox: "{name}" is not a covariate of the animals. Take it out.')
        records = self._intervals(data) if data.follow_up is None else self._exact(data)
        return records.one_hazard(conflated=True) if self.causes == "pooled" else records

    def solve(
        self, records: Records, causes: Causes, known: Sequence[Solution], *, afresh: bool
    ) -> Solution:
        if records.data.follow_up is None:
            return super().solve(records, causes, known, afresh=afresh)
        return solve(ExactTimes(records, self, causes), known, afresh=afresh)

    def _intervals(self, data: CaptureData) -> Records:
        records, target = Records.of(data, self.ages), self.target or data.target
        data, notes = records.data, list(records.notes)
        dead = self.vanished == "dead" if self.vanished else target not in data.causes
        if lost := data.count @ ((records.fate == VANISHED) & (records.end < data.occasions - 1)):
            fate = f"dead ({target})" if dead else "censored"
            notes.append(
                f"{lost:,.0f} animals vanished without a report, and count as {fate} after their "
                "last sighting. The option `vanished` chooses."
            )
        certain = as_certain(records, target if dead else None)
        if missed := data.count @ ((certain.data.sightings > 0) & (data.sightings == 0)).any(
            axis=1
        ):
            notes.append(
                f"{missed:,.0f} animals were missed while alive, so fates are not all known and "
                "these estimates are biased. Prefer cause-specific-hmm."
            )
        return replace(certain, notes=tuple(notes))

    def _exact(self, data: CaptureData) -> Records:
        assert data.follow_up is not None
        for key in {"intervals", "first_interval"} & self.model_fields_set:
            raise InputError(f"{key}: these data hold exact times. Leave this option out.")
        watched = np.diff(data.follow_up)[:, 0] > 10.0 ** (1 - DIGITS)
        if not (data.death >= 0)[watched].any():
            raise Declined("No animal died while it was followed: there is nothing to fit.")
        notes = []
        if instant := data.count[~watched].sum():
            note = f"{instant:,.0f} animals that left at the very time they entered were never at "
            note += "risk, and are left out."
            if died := data.count[~watched & (data.death >= 0)].sum():
                note += f" {died:,.0f} of them died then, as at birth: no curve shows that."
            notes.append(note)
        data = data.select(watched)
        records = Records.of(data.replace(follow_up=None), self.ages)
        return replace(records, data=data.select(records.rows), notes=(*notes, *records.notes))
