"""One multievent model for sites, breeding states and double marks, with causes of death."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.individuals.model import quickest
from estimators.many_states.by_animal import InStates
from estimators.many_states.estimator import ManyStatesEstimator
from estimators.many_states.named_states.chances import CompetingChances, uncertainty
from estimators.many_states.named_states.latecomers import WithLatecomers
from estimators.many_states.named_states.model import Named
from estimators.many_states.named_states.options import NamedOptions
from estimators.many_states.named_states.tables import Tables
from estimators.maximum.fit import LikelihoodFit
from estimators.maximum.solution import Solution, solve
from estimators.maximum.threads import one_thread
from simlab.data.capture import CaptureData
from simlab.fitting.results import Estimate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultistateFit(LikelihoodFit):
    def profile(self, parameter: str = "rate") -> Estimate:
        chances = CompetingChances(self._solution)
        if parameter not in chances.names:
            return super().profile(parameter)
        if not self.usable:
            raise self._lacks("profile likelihood")
        with one_thread():
            return chances.profile(parameter, self.estimates[parameter])

    def _cells(self, at: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
        model = self._solution.model
        assert isinstance(model, Named)
        return super()._cells(at) | Tables(model, uncertainty(self._solution)).cells()

    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        model = self._solution.model
        assert isinstance(model, Named)
        return super()._table_makers() | Tables(model, uncertainty(self._solution)).makers()

    def _widened_fields(self, c_hat: float) -> dict[str, Any]:
        fields = super()._widened_fields(c_hat)
        return fields | {
            "estimates": CompetingChances(fields["_solution"]).among(fields["estimates"])
        }


class MultistateHMM(ManyStatesEstimator, NamedOptions):
    """The cause-specific model with live states: sites, breeding states or double marks.

    By default the states are the data's kinds of sighting, seen without error, with a constant
    chance of each move. Formulas may use `state`, and those of moves `to`. States that are never
    seen come with `recruitment`, `skipping` or `states`; doubtful sightings with `uncertain` or
    `seen_as`.
    """

    name = "multistate-hmm"
    fit_type = MultistateFit

    def view(self, data: CaptureData) -> Records:
        return WithLatecomers.beside(super().view(data), data, self.ages)

    def solve(
        self, records: Records, causes: Causes, known: Sequence[Solution], *, afresh: bool
    ) -> Solution:
        return solve(quickest(Named, records, self, causes, InStates), known, afresh=afresh)

    def fit_records(
        self, records: Records, known: Sequence[Solution] = (), *, afresh: bool = True
    ) -> LikelihoodFit:
        fit = super().fit_records(records, known, afresh=afresh)
        return replace(fit, estimates=CompetingChances(fit._solution).among(fit.estimates))
