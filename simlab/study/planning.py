"""How many animals, for how many years? From large-sample standard errors, with no simulation."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from simlab.fitting.curves import Z
from simlab.fitting.estimator import Estimator
from simlab.fitting.results import Estimate
from simlab.scenario.model import Scenario
from simlab.scenario.sweep import keys_of
from simlab.study.design import Methods, Plugins, Source, attempt, check_count, design_of
from simlab.study.limits import EndlessData
from simlab.support.errors import InputError
from simlab.support.settings import is_number

_MOST_ANIMALS = 1e9
_FEW_ANIMALS = 300
_LEAST_SE = 1e-6
_NO_RATE = 1e-5
"""A limit this near zero is zero, to the accuracy of a fit."""
_FIGURES = ["releases", "animals", "truth", "limit", "se", "rmse", "power", "coverage", "enough"]


def plan(
    scenario: Source,
    *,
    se: float | None = None,
    power: float | None = None,
    occasions: int | Iterable[int] | None = None,
    estimators: Methods | None = None,
    plugins: Plugins = (),
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """The animals to mark on each occasion, for each estimator and length of survey: a tidy table.

    Args:
        se: The standard error wanted for the rate of senescence.
        power: The chance wanted that the rate's 95% interval lies above zero. The default is 0.8,
            unless `se` is given. With both, both are met.
        occasions: The lengths of survey to compare. Default: the scenario's, half and 1.5 times it.
        estimators, plugins: As for `run_study`.
        progress: Called with the surveys that are done, and their number.
    """
    power = 0.8 if se is None and power is None else power
    if se is not None and not (is_number(se) and _LEAST_SE <= se < np.inf):
        raise InputError(f"se = {se!r}: give a number of {_LEAST_SE:f} or more, such as 0.01.")
    if power is not None and not (is_number(power) and 0.05 < power < 1):
        raise InputError(f"power = {power!r}: give a chance above 0.05 and below 1, such as 0.8.")
    design = design_of(scenario, estimators, plugins)
    if getattr(design.scenario, "population", None) is not None:
        raise InputError(
            "A plan varies survey.releases, and a breeding population has none. Sweep the keys "
            "that you could change with simlab bias or simlab study."
        )
    lengths = _lengths(design.scenario, occasions)
    surveys = [
        (point, _lasting(point.scenario, length)) for point in design.points for length in lengths
    ]
    rows = []
    for done, (point, survey) in enumerate(surveys, start=1):
        data = EndlessData(survey)
        for label, method in point.estimators.items():
            keys = {"estimator": label, "occasions": survey.survey.occasions}
            figures = dict.fromkeys(_FIGURES, np.nan) | _effort(data, method, se, power)
            rows.append(point.settings | keys | figures)
        if progress:
            progress(done, len(surveys))
    return pd.DataFrame(rows)


def _lengths(scenario: Scenario, given: int | Iterable[int] | None) -> list[int | None]:
    """None stands for the scenario's own length."""
    swept = any("survey.occasions" in keys_of(axis) for axis in scenario.sweep)
    if given is None:
        if swept or len(scenario.survey.releases) > 1 or scenario.detection.by_year:
            return [None]
        own = scenario.survey.occasions
        return [*sorted({min(max(own // 2, 4), own), own, min(own * 3 // 2, 800)})]
    lengths = list(given) if isinstance(given, Iterable) else [given]
    if swept or not lengths:
        raise InputError("Give one or more occasions, either here or in the sweep.")
    for length in lengths:
        check_count("occasions", length, least=2)
    return [*sorted(set(lengths))]


def _lasting(scenario: Scenario, occasions: int | None) -> Scenario:
    if occasions is None:
        return scenario
    skipped = [occasion for occasion in scenario.survey.skipped if occasion <= occasions]
    return scenario.replace({"survey.occasions": occasions, "survey.skipped": skipped})


def _effort(
    data: EndlessData, method: Estimator, se: float | None, power: float | None
) -> dict[str, Any]:
    survey, truth, limit = data.scenario.survey, data.scenario.rate, data.limit(method)
    marked, _, numbers = survey.batches()
    marking_years = len(set(marked))
    given = numbers.sum() / marking_years
    rate = Estimate(limit.fit.rate.estimate, limit.fit.rate.se * limit.surveys**0.5)
    known = {"truth": truth, "limit": rate.estimate, "exact": not limit.why_sampled}
    if not (limit.fit.usable and rate.se > 0):
        why = " ".join(limit.fit.notes) or "It gives no rate with a standard error."
        return known | {"warning": f"No plan: {why}"}
    if power is not None and not rate.estimate > _NO_RATE:
        return known | {"warning": "No effort will do: this estimator tends to no senescence."}

    def wanted(rate: Estimate) -> float:
        return min(se or np.inf, rate.estimate / (Z + ndtri(power)) if power else np.inf)

    def at(releases: float) -> Estimate:
        if limit.why_sampled:
            return Estimate(rate.estimate, rate.se * np.sqrt(given / releases))
        scaled = data.expected.replace(count=data.expected.count * releases / given)
        return attempt(method, scaled).rate

    # Variance falls as 1 / animals, and one step is enough, unless the estimator has knowledge
    # from outside the survey, which more animals do not sharpen.
    releases, reached = given, rate
    for step in range(40):
        shortfall = (reached.se / wanted(reached)) ** 2
        if step and (1 - 1 / releases - 0.01 < shortfall <= 1.0001):
            break
        if not (wanted(reached) > 0 and releases * shortfall * marking_years < _MOST_ANIMALS):
            return known | {"warning": "No effort will do: not even a billion animals."}
        releases = math.ceil(releases * shortfall)
        reached = at(releases)
    else:
        if not reached.se <= wanted(reached) * 1.01:
            return known | {"warning": "No effort will do: the standard error stops falling."}
    figures = known | {"releases": releases, "animals": releases * marking_years}
    return figures | _outlook(reached, truth, releases, releases * marking_years, limit.fit.status)


def _outlook(
    rate: Estimate, truth: float, releases: float, animals: float, status: str
) -> dict[str, Any]:
    """What that effort buys. Past `enough` releases, bias is a larger error than chance."""
    bias = rate.estimate - truth
    coverage = ndtr(Z - bias / rate.se) - ndtr(-Z - bias / rate.se)
    enough = releases * (rate.se / bias) ** 2 if abs(bias) > _NO_RATE else np.nan
    warnings = []
    if truth <= 0 and rate.estimate > _NO_RATE:
        warnings.append("The senescence that this would detect is not there.")
    if enough < releases:
        warnings.append(
            f"Bias ({bias:+.2g}) outweighs chance beyond {math.ceil(enough):,} releases, so more "
            f"effort is pointless: {coverage:.0%} of intervals would hold the truth."
        )
    if status != "ok":
        warnings.append(f"The fit is {status}, so its standard error is a rough guide.")
    if animals < _FEW_ANIMALS:
        warnings.append("With so few animals, check the plan with a study.")
    return {
        "limit": rate.estimate,
        "se": rate.se,
        "rmse": np.hypot(bias, rate.se),
        "power": ndtr(rate.estimate / rate.se - Z),
        "coverage": coverage,
        "enough": np.ceil(enough),
        "warning": " ".join(warnings),
    }
