"""One multievent model for sites, breeding states and double marks, with causes of death."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.many_states.estimator import ManyStatesEstimator
from estimators.many_states.named_states.latecomers import WithLatecomers
from estimators.many_states.named_states.model import Named
from estimators.many_states.named_states.options import NamedOptions
from estimators.many_states.named_states.tables import Tables
from estimators.maximum.fit import LikelihoodFit
from estimators.maximum.histories import distinct_histories
from estimators.maximum.solution import Solution, solve
from simlab.data.capture import CaptureData
from simlab.fitting.curves import Uncertainty
from simlab.fitting.results import Estimate
from simlab.support.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultistateFit(LikelihoodFit):
    def tables(self) -> dict[str, pd.DataFrame]:
        """Also `moves`, the share in `states` by age, and each animal's `likeliest` states.

        Models that have such things add `breeding` by age, `seen_as` and `initial`.
        """
        tables = _tables(self._solution)
        own = {"moves": tables.moves(), **tables.by_age()}
        if tables.model.plan.seen_as.arrows:
            own["seen_as"] = tables.seen_as()
        if not tables.model.given_first_kind:
            own["initial"] = tables.initial()
        own["likeliest"] = tables.likeliest(*distinct_histories(tables.model))
        return super().tables() | own

    def profile(self, parameter: str = "rate") -> Estimate:
        if parameter in _tables(self._solution).with_chances({}):
            raise InputError(
                f'"{parameter}" is made of several coefficients, and has no profile. Profile its '
                "log odds, as the table of coefficients names them, or use the bootstrap."
            )
        return super().profile(parameter)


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
        return solve(Named(records, self, causes), known, afresh=afresh)

    def fit_records(
        self, records: Records, known: Sequence[Solution] = (), *, afresh: bool = True
    ) -> LikelihoodFit:
        fit = super().fit_records(records, known, afresh=afresh)
        return replace(fit, estimates=_tables(fit._solution).with_chances(fit.estimates))


def _tables(solution: Solution) -> Tables:
    """A chance that moves with what is at a limit, or undetermined, gets no standard error."""
    diagnosis = solution.diagnosis
    flat = np.vstack([diagnosis.boundary, diagnosis.redundant])
    assert isinstance(solution.model, Named)
    return Tables(solution.model, Uncertainty(solution.theta, diagnosis.axes, flat))
