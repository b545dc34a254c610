"""Maximum likelihood from end to end, and the fit that comes of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from estimators.capture.causes import Causes, resolve
from estimators.capture.fitted_cells import fitted_cells
from estimators.capture.records import UNKNOWN, Records
from estimators.capture.releases import next_meetings
from estimators.individuals.model import for_checking, quickest
from estimators.language.options import ONSET, ModelOptions
from estimators.maximum.histories import Histories, draw_records
from estimators.maximum.intervals import Candidates
from estimators.maximum.parameters import coefficients, values_by_cell
from estimators.maximum.profile import shallow_boundaries
from estimators.maximum.solution import Solution, solve
from estimators.maximum.threads import one_thread
from estimators.one_state.model import SingleState
from simlab.data.capture import CaptureData
from simlab.fitting.bootstrap import check_replicates
from simlab.fitting.curves import FittedMortality, Uncertainty
from simlab.fitting.results import Estimate, Fit
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest
from simlab.support.sizes import check_size


@explained
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LikelihoodFit(Fit):
    _solution: Solution
    _candidates: Candidates

    def profile(self, parameter: str = "rate") -> Estimate:
        if parameter == ONSET and ONSET in self.estimates:
            return self.estimates[ONSET]
        known = self._candidates.named[self._candidates.onset]
        if parameter not in known:
            raise InputError(f'No parameter "{parameter}". {suggest(parameter, self.estimates)}')
        if not self.usable:
            raise self._lacks("profile likelihood")
        found = self._candidates.estimate(parameter, known[parameter])
        return Estimate(found.estimate, found.se, *self._candidates.limits(parameter))

    def refit(self, data: CaptureData) -> Fit:
        again = self._search(self._estimator.view(data), self._solution)
        return replace(again, method=self.method, data=data)

    def restart(self, other: Fit) -> Fit:
        if not (isinstance(other, LikelihoodFit) and other.usable):
            return self
        again = self._search(self._solution.model.records, other._solution)
        better = again.usable and (not self.usable or again.loglik > self.loglik + 1e-7)
        return replace(again, method=self.method, data=self.data) if better else self

    def history_probabilities(self) -> pd.DataFrame:
        return Histories.of(self._solution).table()

    def check(self, replicates: int = 200, *, seed: int = 1) -> pd.DataFrame:
        check_replicates(replicates, seed)
        if not self.usable:
            raise self._lacks("parametric bootstrap")
        random, solution = np.random.default_rng(seed), self._solution
        data = solution.model.records.data
        check_size(data.animals, data.occasions, what="A parametric bootstrap")
        fits = (self._search(draw_records(solution, random), solution) for _ in range(replicates))
        drawn = np.array([Histories.of(fit._solution).deviance for fit in fits if fit.usable])
        observed = Histories.of(solution).deviance
        typical = drawn.mean() if len(drawn) else np.nan
        row = {
            "deviance": observed,
            "simulated_mean": typical,
            "c_hat": observed / typical if typical > 0 else np.nan,
            "p": (1 + (drawn >= observed).sum()) / (1 + len(drawn)),
            "replicates": replicates,
            "failed": replicates - len(drawn),
        }
        return pd.DataFrame([row])

    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        makers: dict[str, Callable[[], pd.DataFrame]] = {
            "coefficients": self._coefficient_table,
            "values": partial(values_by_cell, self._solution),
        }
        return makers | ({"onsets": self._candidates.table} if ONSET in self.estimates else {})

    def _coefficient_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"coefficient": name, **asdict(self._candidates.estimate(name, parameter))}
            for name, parameter in coefficients(self._solution.model).items()
        )

    def _widened_fields(self, c_hat: float) -> dict[str, Any]:
        wider = self._candidates.widened(c_hat)
        return {"estimates": wider.estimates(), "_solution": wider.best, "_candidates": wider}

    def _cells(self, at: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
        return fitted_cells(self._solution.model, self._solution.theta, at)

    def _meetings(self) -> pd.DataFrame | None:
        model = self._solution.model
        exact_times = model.records.data.follow_up is not None
        return None if exact_times else next_meetings(for_checking(model), self._solution.theta)

    def _vary(self, method: Any) -> Fit:
        if not (isinstance(method, LikelihoodEstimator) and self.usable and self.data):
            return super()._vary(method)
        again = method.fit_records(method.view(self.data), [self._solution], afresh=False)
        return replace(again, method=method, data=self.data)

    @property
    def _estimator(self) -> "LikelihoodEstimator":
        assert isinstance(self._solution.model.options, LikelihoodEstimator)
        return self._solution.model.options

    def _search(self, records: Records, start: Solution) -> "LikelihoodFit":
        return self._estimator.fit_records(records, [start], afresh=False)


class LikelihoodEstimator(ModelOptions):
    """An estimator that is a view of the data, and a model of that view."""

    fit_type: ClassVar[type[LikelihoodFit]] = LikelihoodFit
    shares_unknown_causes: ClassVar[bool] = False
    """Whether its models can share deaths of unknown cause among the others."""

    def integrates(self, key: str) -> bool:
        return key != "cox"

    def view(self, data: CaptureData) -> Records:
        return Records.of(data, self.ages)

    def solve(
        self, records: Records, causes: Causes, known: Sequence[Solution], *, afresh: bool
    ) -> Solution:
        return solve(quickest(SingleState, records, self, causes), known, afresh=afresh)

    def fit(self, data: CaptureData) -> Fit:
        return self.fit_records(self.view(data))

    def fit_records(
        self, records: Records, known: Sequence[Solution] = (), *, afresh: bool = True
    ) -> LikelihoodFit:
        """Solve the model once for each candidate onset, and report the best."""
        stated = [*self.mortality, *getattr(self, "recovery", ())]
        is_a_cause = UNKNOWN in (*stated, self.target or records.data.target)
        if self.shares_unknown_causes and not is_a_cause:
            records = records.sharing_unknown()
        causes, by_onset = resolve(self, records), {}
        cause, onsets = causes.onsets or (None, (0.0,))
        with one_thread():
            for onset in sorted(set(onsets)):
                if cause:
                    fixed = causes.models[cause].model_copy(update={ONSET: (onset,)})
                    causes = replace(causes, models=causes.models | {cause: fixed})
                by_onset[onset] = self.solve(records, causes, known, afresh=afresh)
            return _report(Candidates(by_onset), self.fit_type)


def _report(candidates: Candidates, fit_type: type[LikelihoodFit]) -> LikelihoodFit:
    solution, notes = candidates.best, []
    if candidates.were_compared:
        onsets = candidates.by_onset
        notes.append(
            f"The onset, {candidates.onset:g}, is the best of {len(onsets)} candidates and counts "
            "as a parameter. Its interval spans those that a likelihood-ratio test keeps. The "
            "rate's standard error and interval allow for that choice; the bands of curves do not."
        )
        if {min(onsets), max(onsets)} & set(candidates.plausible) - {0}:
            notes.append("That interval reaches the end of the candidates: try more of them.")
    diagnosis, status = solution.diagnosis, solution.diagnosis.status
    for sd in solution.model.coefficients.random:
        if sd.link.side(sd.line(solution.theta)).any():
            status = "boundary" if status == "ok" else status
            notes.append(
                f"On a boundary: {sd.name} is at 0, so the fit is the same without that random "
                "effect. Its interval says how large an effect the data would still allow."
            )
    if not solution.maximum.converged:
        status = "not-converged"
        notes.append("The search did not settle on a maximum. Try a simpler model.")
        if any(predictor.far_centre.any() for predictor in solution.model.coefficients.predictors):
            notes.append("A covariate lies far from 0. Centre it, as in I(year - 2000).")
    if len(diagnosis.boundary):
        notes += shallow_boundaries(solution)
    if solution.others:
        gap = 2 * (solution.maximum.value - max(solution.others))
        notes.append(
            f"Other starts ended on lower maxima, the next worse by {gap:.3g} in deviance."
        )
    uncertainty = Uncertainty(solution.theta, diagnosis.axes, diagnosis.redundant)
    return fit_type(
        estimates=candidates.estimates(),
        status=status,
        n_parameters=solution.n_parameters + candidates.were_compared,
        **shared_fields(solution, uncertainty, [*diagnosis.notes, *notes]),
        _solution=solution,
        _candidates=candidates,
    )


def shared_fields(solution: Solution, uncertainty: Uncertainty, notes: list[str]) -> dict[str, Any]:
    """The fields of a `Fit` that follow from its model, whichever way it was fitted."""
    model, layout = solution.model, solution.model.layout
    idle = [
        f"{p.name}: {', '.join(p.design.idle_terms)} adds nothing in these data and is left out."
        for p in model.coefficients.predictors
        if p.design and p.design.idle_terms
    ]
    ages = layout.youngest, layout.oldest
    return {
        "notes": (*notes, *idle, *model.records.notes, *model.causes.notes),
        "loglik": solution.loglik,
        "sample_size": model.records.releases,
        "data_key": model.data_key(),
        "effects": tuple(model.effects()),
        "mortality": FittedMortality(
            model.schedules, uncertainty, *ages, model.causes.target, model.groups()
        ),
    }
