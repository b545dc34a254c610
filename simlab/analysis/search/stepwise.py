"""Finding the structure that the data need: from a rich model, one choice at a time, by QAICc."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simlab.analysis.search import choices as c
from simlab.analysis.search.assumptions import Assumed, Model
from simlab.analysis.search.structure import Structure
from simlab.data.capture import CaptureData
from simlab.fitting.estimator import build_estimator, fit
from simlab.fitting.misfit import Comparison, comparisons
from simlab.fitting.ranking import criterion_of
from simlab.fitting.results import Fit
from simlab.support.errors import InputError

Progress = Callable[[str], object]
_MOST_PASSES = 4
_RIVALS = {
    c.HIDDEN: (c.FADING, c.JUST_SEEN, c.FROM_AGE, c.TRANSIENTS, c.TREND),
    c.BAD_YEARS: (c.TREND,),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """A model that was fitted. Its `score` is the QAICc; infinite if it gave no answer."""

    structure: Structure
    model: Model
    fit: Fit
    score: float

    @property
    def has_rate(self) -> bool:
        return bool(np.isfinite(self.score) and self.fit.rate.se > 0)

    @cached_property
    def counts(self) -> list[Comparison]:
        """Observed against expected; none for an estimator without a model of sightings."""
        meetings = self.fit._meetings() if self.fit.usable else None
        return [] if meetings is None else comparisons(meetings)


def fit_model(model: Model, data: CaptureData, near: Fit | None = None) -> Fit:
    """Fit a model file's keys. A search that sets out from a fit `near` by is quicker."""
    options = dict(model)
    method = build_estimator(options.pop("use"), options)
    if near is not None and near.data is data:
        return near._vary(method)
    return fit(data, method)


def usable_fit(model: Model, data: CaptureData, near: Fit | None = None) -> Fit | None:
    """As `fit_model`, but None if the model cannot take these data, or gives no answer."""
    try:
        found = fit_model(model, data, near)
    except InputError:
        return None
    return found if found.usable else None


@dataclass
class Search:
    """
    Attributes:
        worth_trying: Says of the best trial so far whether a costly answer to a choice may help.
        trials: Every model fitted so far.
    """

    choices: list[c.Choice]
    assumed: Assumed
    c_hat: float
    progress: Progress
    worth_trying: Callable[[Trial, str, Any], bool]
    trials: dict[str, Trial] = field(default_factory=dict)

    def run(self, start: Structure) -> Trial:
        quick = [choice for choice in self.choices if not choice.costly]
        best = self._settle(self._first(start), quick)
        for choice in (choice for choice in self.choices if choice.costly):
            answers = [a for a in choice.answers[1:] if self.worth_trying(best, choice.name, a)]
            before, best = best, self._best_of(best, choice.name, answers)
            if best is not before:  # what was added may make some other part needless
                rivals = [one for one in quick if one.name in _RIVALS.get(choice.name, ())]
                best = self._pass(best, rivals, every_answer=False)
        return best

    def without_random_effects(self, trial: Trial) -> Trial:
        """The stand-in for a model that is slow to refit."""
        answers = {k: v for k, v in trial.structure.answers.items() if not c.is_random(k)}
        plain = self._try(replace(trial.structure, answers=answers), trial)
        return plain if plain.has_rate else trial

    def _first(self, start: Structure) -> Trial:
        """The rich start; or, where the data cannot bear it, the simplest model of all."""
        with suppress(InputError):
            if np.isfinite((trial := self._try(start, None)).score):
                return trial
        simplest = {choice.name: choice.answers[0] for choice in self.choices}
        return self._try(replace(start, answers=simplest), None)

    def _settle(self, best: Trial, choices: list[c.Choice]) -> Trial:
        for number in range(_MOST_PASSES):
            before, best = best, self._pass(best, choices, every_answer=not number)
            if best is before:
                break
        return best

    def _pass(self, best: Trial, choices: list[c.Choice], *, every_answer: bool) -> Trial:
        for choice in choices:
            place = choice.answers.index(best.structure[choice.name])
            near = choice.answers[max(place - 1, 0) : place + 2]
            best = self._best_of(best, choice.name, choice.answers if every_answer else near)
        return best

    def _best_of(self, best: Trial, choice: str, answers: Iterable[Any]) -> Trial:
        """Of equals, the one in hand. An answer that the estimator cannot take is passed over."""
        tried = [best]
        for answer in answers:
            with suppress(InputError):
                tried.append(self._try(best.structure.but(choice, answer), best))
        return min(tried, key=lambda trial: trial.score - 1e-3 * (trial is best))

    def _try(self, structure: Structure, near: Trial | None) -> Trial:
        model = structure.given(self.assumed)
        key = repr(model)  # different answers may spell the same model
        if key not in self.trials:
            self.progress(f"Fitting model {len(self.trials) + 1}")
            fitted = fit_model(model, structure.setting.data, near.fit if near else None)
            score = np.nan_to_num(
                criterion_of(fitted, "QAICc", self.c_hat), nan=np.inf, posinf=np.inf
            )
            if near and fitted.data_key != near.fit.data_key:
                raise InputError("Its likelihood is of other events, and cannot be ranked.")
            self.trials[key] = Trial(structure, model, fitted, float(score))
        return self.trials[key]
