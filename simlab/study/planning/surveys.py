"""The surveys to compare in a plan: each length, at each point of a sweep."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from simlab.scenario.model import Scenario
from simlab.scenario.sweep import keys_of
from simlab.study.design import Methods, Plugins, Point, Source, check_count, design_of
from simlab.study.limits import EndlessData
from simlab.study.planning.effort import Goal, effort
from simlab.study.runner import LEAST_ERROR, MOST_REPLICATES, open_trials
from simlab.support.errors import InputError
from simlab.support.settings import is_number

_LEAST_REPLICATES = 20


def plan(
    scenario: Source,
    *,
    se: float | None = None,
    power: float | None = None,
    occasions: int | Iterable[int] | None = None,
    estimators: Methods | None = None,
    plugins: Plugins = (),
    replicates: int | None = None,
    seed: int = 1,
    jobs: int | None = 0,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """The animals to mark on each occasion, for each estimator and length of survey: a tidy table.

    Where animals are few or fits reach a boundary, the plan is simulated, and raised if need be.

    Args:
        se: The standard error wanted for the rate of senescence.
        power: The chance wanted that the rate's 95% interval lies above zero. The default is 0.8,
            unless `se` is given. With both, both are met.
        occasions: The lengths of survey to compare. Default: the scenario's, half and 1.5 times it.
        estimators, plugins, seed, jobs: As for `run_study`, but by default in this process.
        replicates: Surveys to simulate in each check of a doubtful plan. Default 200, or 50 for an
            estimator that needs whole histories. With 0 nothing is checked.
        progress: Called with the rows that are done, and their number.
    """
    power = 0.8 if se is None and power is None else power
    if se is not None and not (is_number(se) and LEAST_ERROR <= se < np.inf):
        raise InputError(f"se = {se!r}: give a number of {LEAST_ERROR:f} or more, such as 0.01.")
    if power is not None and not (is_number(power) and 0.05 < power < 1):
        raise InputError(f"power = {power!r}: give a chance above 0.05 and below 1, such as 0.8.")
    check_count("replicates", replicates or 0, least=0, most=MOST_REPLICATES)
    if 0 < (replicates or 0) < _LEAST_REPLICATES:
        raise InputError(f"replicates = {replicates}: give {_LEAST_REPLICATES} or more, or 0.")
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
    design.refuse_misuse(lambda number, label: _objection(design.points[number], label))
    goal, rows = Goal(se, power), []
    total = sum(len(point.estimators) for point, _ in surveys)
    with open_trials(seed, jobs) as trials:
        for point, survey in surveys:
            data = EndlessData(survey)
            for label, method in point.estimators.items():
                keys = {"estimator": label, "occasions": survey.survey.occasions}
                rows.append(point.settings | keys | effort(data, method, goal, trials, replicates))
                if progress:
                    progress(len(rows), total)
    return pd.DataFrame(rows)


def _objection(point: Point, label: str) -> str | None:
    return EndlessData(point.scenario, animals=1).limit(point.estimators[label]).objection


def _lengths(scenario: Scenario, given: int | Iterable[int] | None) -> list[int | None]:
    """None stands for the scenario's own length."""
    swept = any("survey.occasions" in keys_of(axis) for axis in scenario.sweep)
    if given is None:
        if swept or scenario.fixed_length:
            return [None]
        own = scenario.survey.occasions
        return [*sorted({min(max(own // 2, 4), own), own, min(own * 3 // 2, 800)})]
    lengths = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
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
