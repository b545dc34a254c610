"""One row of a plan: the releases that one estimator needs, in a survey of one length."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from simlab.fitting.curves import Z
from simlab.fitting.estimator import Estimator
from simlab.fitting.results import Estimate
from simlab.scenario.model import Scenario
from simlab.study.design import Point, attempt
from simlab.study.limits import EndlessData, Limit
from simlab.study.measures import normal_coverage
from simlab.study.planning.checking import Outcome, doubt, search
from simlab.study.runner import Trials

_MOST_ANIMALS = 1e9
_MOST_SIMULATED = 200_000
_NO_RATE = 1e-5
"""A limit this near zero is zero, to the accuracy of a fit."""
_FIGURES = ["releases", "animals", "truth", "limit", "se", "rmse", "power", "coverage", "enough"]


@dataclass(frozen=True)
class Goal:
    """The standard error wanted, the power wanted, or both."""

    se: float | None
    power: float | None

    def se_for(self, rate: float) -> float:
        """The standard error that meets it, if the estimates centre on `rate`."""
        return min(self.se or np.inf, rate / (Z + ndtri(self.power)) if self.power else np.inf)


class _NoPlan(Exception):
    """No number of animals will do. The message says why."""


def effort(
    data: EndlessData, method: Estimator, goal: Goal, trials: Trials, replicates: int | None
) -> dict[str, Any]:
    """The row's figures and its warning. `replicates` is as for `plan`."""
    scenario, limit = data.scenario, data.limit(method)
    row: dict[str, Any] = dict.fromkeys(_FIGURES, np.nan)
    row |= {"truth": scenario.rate, "limit": limit.fit.rate.estimate}
    row |= {"exact": not limit.why_sampled, "replicates": 0}
    try:
        releases, rate = _in_theory(data, method, limit, goal)
    except _NoPlan as why:
        return row | {"warning": str(why)}
    row |= _outlook(rate, scenario.rate, releases)

    if replicates is None:
        replicates = 50 if method.needs_whole_histories else 200
    years, warnings = _marking_years(scenario), []
    why_doubtful = doubt(limit.fit, rate.se / limit.fit.rate.se, releases * years)
    if why_doubtful and replicates and releases * years <= _MOST_SIMULATED:
        simulate = partial(_simulated, trials, scenario, method, replicates)
        first, se = simulate(releases), goal.se_for(rate.estimate)
        found = search(first, simulate, se, goal.power)
        row |= {name: value for name, value in vars(found).items() if name in row}
        if not found.meets(se, goal.power):
            warnings.append(f"The goal is not met: in simulation, even with this effort, {found}.")
        elif found is not first:
            warnings.append(f"Raised from {releases:,} releases, with which in simulation {first}.")
    elif why_doubtful:
        warnings.append(f"With {why_doubtful}, check the plan with a study.")
    warnings = [*_on_bias(row), *warnings]
    return row | {"animals": row["releases"] * years, "warning": " ".join(warnings)}


def _in_theory(
    data: EndlessData, method: Estimator, limit: Limit, goal: Goal
) -> tuple[int, Estimate]:
    """The fewest releases whose large-sample standard error meets the goal, and the rate there."""
    given, years = _releases(data.scenario), _marking_years(data.scenario)
    rate = Estimate(limit.fit.rate.estimate, limit.fit.rate.se * limit.surveys**0.5)
    if not (limit.fit.usable and rate.se > 0):
        why = " ".join(limit.fit.notes) or "It gives no rate with a standard error."
        raise _NoPlan(f"No plan: {why}")
    if goal.power is not None and not rate.estimate > _NO_RATE:
        raise _NoPlan("No effort will do: this estimator tends to no senescence.")

    def at(releases: float) -> Estimate:
        if limit.why_sampled:
            return Estimate(rate.estimate, rate.se * np.sqrt(given / releases))
        scaled = data.expected.replace(count=data.expected.count * releases / given)
        return attempt(method, scaled).rate

    # Variance falls as 1 / animals, and one step is enough, unless the estimator has knowledge
    # from outside the survey, which more animals do not sharpen.
    releases, reached = given, rate
    for step in range(40):
        wanted = goal.se_for(reached.estimate)
        shortfall = (reached.se / wanted) ** 2
        if step and (1 - 1 / releases - 0.01 < shortfall <= 1.0001):
            break
        if not (wanted > 0 and releases * shortfall * years < _MOST_ANIMALS):
            raise _NoPlan("No effort will do: not even a billion animals.")
        releases = math.ceil(releases * shortfall)
        reached = at(releases)
    else:
        if not reached.se <= goal.se_for(reached.estimate) * 1.01:
            raise _NoPlan("No effort will do: the standard error stops falling.")
    return int(releases), reached


def _outlook(rate: Estimate, truth: float, releases: int) -> dict[str, Any]:
    """What that effort buys. Past `enough` releases, bias is a larger error than chance."""
    bias = rate.estimate - truth
    return {
        "releases": releases,
        "limit": rate.estimate,
        "se": rate.se,
        "rmse": np.hypot(bias, rate.se),
        "power": ndtr(rate.estimate / rate.se - Z),
        "coverage": normal_coverage(bias, rate.se),
        "enough": np.ceil(releases * (rate.se / bias) ** 2) if abs(bias) > _NO_RATE else np.nan,
    }


def _on_bias(row: dict[str, Any]) -> list[str]:
    warnings = []
    if row["truth"] <= 0 and row["limit"] > _NO_RATE:
        warnings.append("The senescence that this would detect is not there.")
    if row["enough"] < row["releases"]:
        warnings.append(
            f"Bias ({row['limit'] - row['truth']:+.2g}) outweighs chance beyond "
            f"{row['enough']:,.0f} releases, so more effort is pointless: {row['coverage']:.0%} of "
            "intervals would hold the truth."
        )
    return warnings


def _simulated(
    trials: Trials, scenario: Scenario, method: Estimator, replicates: int, releases: int
) -> Outcome:
    table, factor = scenario.to_dict(), releases / _releases(scenario)
    owners = {"": table} | {f"groups.{k}.": own for k, own in table.get("groups", {}).items()}
    scaled = {
        f"{owner}survey.releases": np.rint(factor * np.array(keys["survey"]["releases"]))
        .astype(int)
        .tolist()
        for owner, keys in owners.items()
        if "releases" in keys.get("survey", {})
    }
    point = Point({}, scenario.replace(scaled | {"estimands": "rate"}), {method.name: method})
    return Outcome.of(releases, trials([point], replicates))


def _marking_years(scenario: Scenario) -> int:
    return len(set(scenario.survey.batches()[0]))


def _releases(scenario: Scenario) -> float:
    """On an average occasion with any."""
    return scenario.survey.batches()[2].sum() / _marking_years(scenario)
