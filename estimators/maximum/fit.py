"""Maximum likelihood from end to end, and the fit that comes of it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from estimators.capture.causes import Causes, resolve
from estimators.capture.records import Records
from estimators.language.options import ONSET, ModelOptions
from estimators.maximum.histories import Histories, draw_records
from estimators.maximum.parameters import coefficients, parameters, values_by_cell
from estimators.maximum.profile import DROP, profile_limits, shallow_boundaries
from estimators.maximum.solution import Solution, solve
from estimators.one_state.model import SingleState
from simlab.data.capture import CaptureData
from simlab.fitting.bootstrap import check_replicates
from simlab.fitting.curves import FittedMortality, Uncertainty
from simlab.fitting.results import Estimate, Fit
from simlab.support.errors import InputError, suggest


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> ThreadpoolController:
    """On matrices this small, BLAS threads only get in each other's way."""
    return _thread_pools().limit(limits=1, user_api="blas")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LikelihoodFit(Fit):
    _solution: Solution
    _by_onset: dict[float, Solution]

    def profile(self, parameter: str = "rate") -> Estimate:
        if parameter == ONSET and ONSET in self.estimates:
            return self.estimates[ONSET]
        known = coefficients(self._solution.model) | parameters(self._solution.model)
        if parameter not in known:
            raise InputError(f'No parameter "{parameter}". {suggest(parameter, self.estimates)}')
        if not self.usable:
            raise self._lacks("profile likelihood")
        chosen = known[parameter]
        with one_thread():
            lower, upper = profile_limits(self._solution, chosen.row, chosen.link.unit)
        wald = chosen.estimate(self._solution)
        return replace(wald, lower=chosen.value(lower), upper=chosen.value(upper))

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

    def tables(self) -> dict[str, pd.DataFrame]:
        solution = self._solution
        rows = [
            {"coefficient": name, **asdict(parameter.estimate(solution))}
            for name, parameter in coefficients(solution.model).items()
        ]
        tables = {"coefficients": pd.DataFrame(rows), "values": values_by_cell(solution)}
        if len(self._by_onset) > 1:
            tables["onsets"] = _onset_table(self._by_onset)
        return tables

    @property
    def _estimator(self) -> "LikelihoodEstimator":
        assert isinstance(self._solution.model.options, LikelihoodEstimator)
        return self._solution.model.options

    def _search(self, records: Records, start: Solution) -> "LikelihoodFit":
        return self._estimator.fit_records(records, [start], afresh=False)


class LikelihoodEstimator(ModelOptions):
    """An estimator that is a view of the data, and a model of that view."""

    fit_type: ClassVar[type[LikelihoodFit]] = LikelihoodFit

    def view(self, data: CaptureData) -> Records:
        return Records.of(data, self.ages)

    def solve(
        self, records: Records, causes: Causes, known: Sequence[Solution], *, afresh: bool
    ) -> Solution:
        return solve(SingleState(records, self, causes), known, afresh=afresh)

    def fit(self, data: CaptureData) -> Fit:
        return self.fit_records(self.view(data))

    def fit_records(
        self, records: Records, known: Sequence[Solution] = (), *, afresh: bool = True
    ) -> LikelihoodFit:
        """Solve the model once for each candidate onset, and report the best."""
        causes, by_onset = resolve(self, records), {}
        cause, onsets = causes.onsets or (None, (np.nan,))
        with one_thread():
            for onset in sorted(set(onsets)):
                if cause:
                    stated = causes.models[cause].model_copy(update={ONSET: (onset,)})
                    causes = replace(causes, models=causes.models | {cause: stated})
                by_onset[onset] = self.solve(records, causes, known, afresh=afresh)
            return _report(by_onset, self.fit_type)


def _onset_table(by_onset: dict[float, Solution]) -> pd.DataFrame:
    aic = np.array([2 * s.n_parameters - 2 * s.loglik for s in by_onset.values()])
    deviance = np.array([-2 * solution.loglik for solution in by_onset.values()])
    score = aic if any(s.stiffness.any() for s in by_onset.values()) else deviance
    excess = score - score.min()
    weight = np.exp(-excess / 2)
    columns = {"deviance": deviance, "excess": excess, "weight": weight / weight.sum()}
    return pd.DataFrame({ONSET: list(by_onset)} | columns)


def _report(by_onset: dict[float, Solution], fit_type: type[LikelihoodFit]) -> LikelihoodFit:
    solution, chosen, notes = next(iter(by_onset.values())), {}, []
    if len(by_onset) > 1:
        table = _onset_table(by_onset)
        best = list(by_onset)[table["excess"].argmin()]
        plausible = table[table["excess"] <= 2 * DROP]
        solution = by_onset[best]
        chosen[ONSET] = Estimate(best, np.nan, plausible[ONSET].min(), plausible[ONSET].max())
        notes.append(
            f"The onset, {best:g}, is the best of {len(by_onset)} candidates and counts as a "
            "parameter. Its interval spans those that a likelihood-ratio test keeps. Other "
            "standard errors take it as known."
        )
        if {min(by_onset), max(by_onset)} & set(plausible[ONSET]) - {0}:
            notes.append("That interval reaches the end of the candidates: try more of them.")
    model, diagnosis, status = solution.model, solution.diagnosis, solution.diagnosis.status
    if not solution.maximum.converged:
        status = "not-converged"
        notes.append("The search did not settle on a maximum. Try a simpler model.")
    if len(diagnosis.boundary):
        notes += shallow_boundaries(solution)
    if solution.others:
        gap = 2 * (solution.maximum.value - max(solution.others))
        notes.append(
            f"Other starts ended on lower maxima, the next worse by {gap:.3g} in deviance."
        )
    uncertainty = Uncertainty(solution.theta, diagnosis.axes, diagnosis.redundant)
    return fit_type(
        estimates={name: p.estimate(solution) for name, p in parameters(model).items()} | chosen,
        status=status,
        n_parameters=solution.n_parameters + len(chosen),
        **shared_fields(solution, uncertainty, [*diagnosis.notes, *notes]),
        _solution=solution,
        _by_onset=by_onset,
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
