"""Large-sample bias: where each estimator would settle if the survey marked endless animals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import Estimator
from simlab.fitting.results import Fit
from simlab.hazards.schedule import ALL
from simlab.scenario.model import Scenario
from simlab.simulation.expected import expected_data, obstacle
from simlab.simulation.run import simulate
from simlab.study.design import (
    Methods,
    Misuse,
    Plugins,
    Point,
    Source,
    attempt,
    check_count,
    design_of,
    is_installed,
)
from simlab.study.result import Study, check_same_scenario
from simlab.support.errors import InputError
from simlab.support.settings import given_keys, validate
from simlab.support.sizes import MAX_ANIMALS, check_size

LARGE_SAMPLE = 100_000
PARTS = ("another_question", "imperfect_observation", "small_samples")
_MOST_SURVEYS = 1000


@dataclass(frozen=True)
class Limit:
    """An estimator's fit to all the data there could be.

    Attributes:
        fit: To the expected counts, or to one large sample.
        surveys: How many of the scenario's surveys those data amount to.
        why_sampled: Why the exact route did not apply; None if it did.
    """

    fit: Fit
    surveys: int = 1
    why_sampled: str | None = None

    @property
    def objection(self) -> str | None:
        """What is wrong with the estimator's options, if they are why there is no fit."""
        return self.fit.notes[0] if isinstance(self.fit, Misuse) else None


@dataclass(frozen=True)
class Limits:
    """The limit of each estimator at one point, by label: on the real survey and a perfect one."""

    point: Point
    real: Mapping[str, Limit]
    perfect: Mapping[str, Limit]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows())

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for label, limit in self.real.items():
            scores = ideals = self.point.score(limit.fit, intervals=False)
            if self.perfect:
                ideals = self.point.score(self.perfect[label].fit, intervals=False)
            sampled = limit.why_sampled and (
                f"Approximate, from one large sample: {limit.why_sampled}."
            )
            for score, ideal in zip(scores, ideals, strict=True):
                error = score.estimate - score.truth
                parts = (ideal.estimate - score.truth, score.estimate - ideal.estimate)
                rows.append(
                    {
                        **self.point.settings,
                        "estimator": label,
                        "estimand": score.estimand,
                        "truth": score.truth,
                        "limit": score.estimate,
                        "se": score.se * limit.surveys**0.5,
                        "bias": error,
                        "relative_bias": error / score.truth if score.truth else np.nan,
                        **dict(zip(PARTS, parts if self.perfect else (), strict=False)),
                        "exact": not sampled,
                        "limit_mcse": score.se if sampled else 0.0,
                        "status": score.status,
                        "note": " ".join(filter(None, [sampled, score.note])),
                    }
                )
        return rows


def bias(
    scenario: Source,
    *,
    estimators: Methods | None = None,
    plugins: Plugins = (),
    study: Study | None = None,
    parts: bool = True,
    animals: int = LARGE_SAMPLE,
    seed: int = 1,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """A table of what each estimator finds with endless data, and its SE in one survey.

    Args:
        estimators, plugins: As for `run_study`.
        study: A study of the same scenario, which adds the part of the bias due to small samples.
        parts: Whether to split the bias, which takes a second fit of each estimator.
        animals, seed: Of the one large sample that stands in where expected counts will not do.
        progress: Called with the points of the sweep that are done, and their number.
    """
    design = design_of(scenario, estimators, plugins)
    if study is not None:
        check_same_scenario(study, design.scenario)

    @cache
    def at(number: int) -> tuple[list[dict[str, Any]], dict[str, str | None]]:
        found = limits_at(design.points[number], parts=parts, animals=animals, seed=seed)
        return found.rows(), {label: limit.objection for label, limit in found.real.items()}

    design.refuse_misuse(lambda number, label: at(number)[1][label])
    rows = []
    for number in range(len(design.points)):
        rows += at(number)[0]
        if progress:
            progress(number + 1, len(design.points))
    table = pd.DataFrame(rows)
    if study is not None:
        keys = [*design.scenario.sweep, "estimator", "estimand"]
        simulated = table[keys].merge(study.summary(), how="left", on=keys)
        place = list(table).index("exact")
        table.insert(place, "small_samples", simulated["mean"] - table["limit"])
        mcse = np.hypot(simulated["bias_mcse"], table["limit_mcse"])
        table.insert(place + 1, "small_samples_mcse", mcse)
    return table


def limits(
    scenario: Source, *, estimators: Methods | None = None, plugins: Plugins = (), **options: Any
) -> Limits:
    """The fits behind `bias`, for a scenario without a sweep. `options` are as for `bias`."""
    points = design_of(scenario, estimators, plugins).points
    if len(points) > 1:
        raise InputError("This scenario has a sweep. Choose one of the points of its grid().")
    return limits_at(points[0], **options)


def limits_at(
    point: Point, *, parts: bool = True, animals: int = LARGE_SAMPLE, seed: int = 1
) -> Limits:
    check_count("animals", animals, least=1, most=MAX_ANIMALS)
    check_count("seed", seed, least=0)
    real = EndlessData(point.scenario, animals, seed)
    fits = {label: real.limit(method) for label, method in point.estimators.items()}
    if not parts:
        return Limits(point, fits, {})
    perfect = EndlessData(point.scenario.perfectly_observed(), animals, seed)
    told = {label: _told_so(method, fits[label].fit) for label, method in point.estimators.items()}
    ideals: dict[str, Limit] = {}
    for label, method in told.items():
        # Two rows that differ only in what they know of the survey are now one model.
        twins = (ideals[k] for k in ideals if is_installed(type(method)) and told[k] == method)
        ideals[label] = next(twins, None) or perfect.limit(method)
    return Limits(point, fits, ideals)


def _told_so(method: Estimator, real: Fit) -> Estimator:
    """The estimator, told that detection and recovery are 1, and that no mark is lost.

    A model of all causes together is not told its recovery, which is the share of all deaths.
    """
    fields = type(method).model_fields
    given = given_keys(method)
    given.pop("marks", None)
    told = {key: 1.0 for key in ("detection", "recovery") if key in fields}
    if real.mortality and real.mortality.target == ALL:
        told.pop("recovery", None)
        given.pop("recovery", None)
    try:
        return validate(type(method), given | told, method.name)
    except InputError:  # a plug-in may mean something else by these names
        return method


@dataclass(frozen=True)
class EndlessData:
    """The two stand-ins for endless data, each made only if an estimator needs it."""

    scenario: Scenario
    animals: int = LARGE_SAMPLE
    seed: int = 1

    def limit(self, method: Estimator) -> Limit:
        why = obstacle(self.scenario)
        if not why and method.needs_whole_histories:
            why = "this estimator needs whole histories"
        if not why:
            return Limit(attempt(method, self.expected))
        data, surveys = self.sample
        return Limit(attempt(method.for_large_samples(), data), surveys, why)

    @cached_property
    def expected(self) -> CaptureData:
        return expected_data(self.scenario)

    @cached_property
    def sample(self) -> tuple[CaptureData, int]:
        """Independent surveys pooled, and their number."""
        first = simulate(self.scenario, self.seed).data
        surveys = min(int(np.ceil(self.animals / max(first.animals, 1))), _MOST_SURVEYS)
        check_size(surveys * len(first.count), first.occasions, what=f"animals = {self.animals:,}")
        more = (simulate(self.scenario, self.seed, replicate=n).data for n in range(1, surveys))
        return _pooled([first, *more]), surveys


def _pooled(surveys: list[CaptureData]) -> CaptureData:
    first = surveys[0]
    by_row: dict[str, Any] = {
        field.name: np.concatenate([getattr(data, field.name) for data in surveys])
        for field in fields(first)
        if isinstance(getattr(first, field.name), np.ndarray) and field.name != "times"
    }
    covariates = {
        name: np.concatenate([data.covariates[name] for data in surveys])
        for name in first.covariates
    }
    return replace(first, **by_row, covariates=covariates)
