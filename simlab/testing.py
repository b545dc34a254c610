"""Tests for authors of estimators: a contract check, and Hypothesis strategies with known truth.

@given(scenarios())
def test_mine_finds_the_truth(scenario):
    check_truth(Mine(), scenario)
"""

from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np
from hypothesis import assume, currently_in_test_context
from hypothesis import strategies as st

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import fit
from simlab.fitting.results import FIGURES, Fit
from simlab.scenario.loading import load_scenario
from simlab.scenario.model import Scenario
from simlab.simulation.expected import expected_data
from simlab.simulation.run import simulate
from simlab.study.design import Method, design_of
from simlab.study.limits import limits
from simlab.support.errors import Declined, InputError, suggest

__all__ = ["capture_data", "check_estimator", "check_truth", "expected_data", "scenarios"]

_FEATURES = ("hunting", "frailty", "emigration", "uneven-detection", "irregular-survey")


def scenarios(*features: str, laws: Sequence[str] = ("gompertz",)) -> st.SearchStrategy[Scenario]:
    """Random worlds. With no features: one cause, `natural`, and one chance of detection.

    Args:
        features: What the worlds may also hold. "hunting" (always there if asked for: a constant
            hazard, partly reported), "frailty", "emigration", "uneven-detection", and
            "irregular-survey" (several ages at marking, removals, a skipped year, a short first
            interval).
        laws: For natural mortality: constant, gompertz, gompertz-makeham, weibull, siler, or logit.
    """
    for kind, names, valid in (("feature", features, _FEATURES), ("law", laws, _LAWS)):
        for name in names:
            if name not in valid:
                raise InputError(f'Unknown {kind} "{name}". {suggest(name, valid)}')
    causes = {"natural": st.one_of([_LAWS[law] for law in laws])}
    if "hunting" in features:
        causes["hunting"] = _table(
            law=st.just("constant"), level=_between(0.03, 0.25), recovery=_between(0.2, 0.9)
        )
    survey = {
        "occasions": st.integers(8, 16),
        "releases": st.integers(100, 400),
        "detection": _between(0.3, 0.9),
    }
    irregular = _IRREGULAR if "irregular-survey" in features else {}
    extras = {key: table for feature, (key, table) in _EXTRAS.items() if feature in features}
    return st.fixed_dictionaries(
        {"causes": _table(**causes), "survey": st.fixed_dictionaries(survey, optional=irregular)},
        optional=extras,
    ).map(load_scenario)


@st.composite
def capture_data(draw: st.DrawFn) -> CaptureData:
    """Small, valid and awkward data: a few animals, few recaptures or none, unknown ages."""
    scenario = draw(scenarios(*_FEATURES))
    changes = {
        "survey.occasions": draw(st.integers(3, 8)),
        "survey.releases": draw(st.integers(1, 20)),
        "survey.detection": draw(st.sampled_from([0.5, 0.0, 0.1, 1.0])),
    }
    data = simulate(scenario.replace(changes), draw(st.integers(0, 10**6))).data
    unknown = np.arange(len(data.age)) % 3 < draw(st.sampled_from([0, 0, 1, 3]))
    return data.replace(age=np.where(unknown, np.nan, data.age))


def check_estimator(estimator: Method, data: CaptureData | None = None) -> None:
    """Raise AssertionError, with the remedy, unless the estimator keeps the contract on the data.

    It must return a coherent `Fit` or raise `Declined`, give the same answer twice, and survive
    being sent to a worker. If it claims not to need whole histories, fractional counts and the
    order of rows must not matter. The default data, a draw of `hunting`, may not be declined.
    """
    hunting = load_scenario("hunting", {"survey.occasions": 12, "estimators": None})
    (method,) = design_of(hunting, estimator).points[0].estimators.values()
    given, data = data is not None, simulate(hunting).data if data is None else data
    try:
        first = fit(data, method)
    except Declined as refusal:
        _require(bool(str(refusal)), "Say why the data are declined: Declined('the reason').")
        _require(given, f"It declines the default data ({refusal}). Pass data that suit it.")
        return
    _require(first.status == "ok" or bool(first.notes), "A status other than ok needs `notes`.")
    if first.status == "ok":
        _require(bool(first.estimates) or first.mortality is not None, "The fit estimates nothing.")
        _require(
            "rate" not in first.estimates or bool(np.isfinite(first.rate.estimate)),
            'The rate is not a number, yet the status is "ok". Give another, or raise Declined.',
        )
    for name, e in first.estimates.items():
        _require(not (e.se < 0 or e.lower > e.upper), f"{name}: SE below 0, or lower above upper.")
    _require(
        _agree(first, fit(data, cloudpickle.loads(cloudpickle.dumps(method))), 0),
        "The same data gave two answers. Seed any random numbers inside `fit`, and keep no state.",
    )
    if not method.needs_whole_histories and first.status == "ok":
        rows = np.tile(np.arange(len(data.count))[::-1], 2)
        halved = data.select(rows).replace(count=data.count[rows] / 2)
        _require(
            _agree(first, fit(halved, method), 1e-3),
            "Splitting each row into two halves changed the answer. Weigh each row by "
            "`data.count`, or leave `needs_whole_histories` True.",
        )


def check_truth(estimator: Method, scenario: Scenario, *, tolerance: float = 1e-4) -> None:
    """Raise AssertionError unless the estimator's large-sample limit is the scenario's truth.

    Every estimand of the scenario is checked. An estimator that needs whole histories gets one
    large sample, and four of its standard errors beside `tolerance`. Under Hypothesis, a scenario
    that the estimator reports as not or weakly identified is passed over.
    """
    for row in limits(scenario, estimators=estimator, parts=False).rows():
        if currently_in_test_context():
            assume(row["status"] not in ("weakly-identified", "not-identified"))
        _require(
            abs(row["bias"]) <= tolerance + 4 * np.nan_to_num(row["limit_mcse"]),
            f"{row['estimand']} is {row['truth']:.6g}, but the estimator tends to "
            f"{row['limit']:.6g} (status {row['status']}). {row['note']}\n\n{scenario}",
        )


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def _agree(one: Fit, other: Fit, tolerance: float) -> bool:
    columns = FIGURES if tolerance == 0 else ["estimate"]
    a, b = (result.table()[columns].to_numpy(float) for result in (one, other))
    return a.shape == b.shape and np.allclose(a, b, tolerance, tolerance, equal_nan=True)


def _between(low: float, high: float) -> st.SearchStrategy[float]:
    """Round numbers, so that a failing scenario is easy to read."""
    return st.integers(round(low * 1000), round(high * 1000)).map(lambda n: n / 1000)


def _pair(low: float, high: float) -> st.SearchStrategy[list[float]]:
    return st.lists(_between(low, high), min_size=2, max_size=2)


def _table(**keys: st.SearchStrategy[Any]) -> st.SearchStrategy[dict[str, Any]]:
    return st.fixed_dictionaries(keys)


_AGEING = {"initial": _between(0.02, 0.15), "rate": _between(0.05, 0.3)}
_LEVEL = {"level": _between(0.03, 0.2)}
_LAWS = {
    "constant": _table(law=st.just("constant"), **_LEVEL),
    "gompertz": _table(law=st.just("gompertz"), **_AGEING | {"rate": _between(-0.05, 0.3)}),
    "gompertz-makeham": _table(law=st.just("gompertz-makeham"), **_LEVEL, **_AGEING),
    "weibull": _table(law=st.just("weibull"), shape=_between(0.7, 3), scale=_between(4, 12)),
    "siler": _table(
        law=st.just("siler"),
        infant=_between(0.2, 0.8),
        decline=_between(0.7, 2),
        **_LEVEL,
        **_AGEING,
    ),
    "logit": _table(link=st.just("logit"), intercept=_between(-3, -1), slope=_between(0, 0.3)),
}
_IRREGULAR: dict[str, st.SearchStrategy[Any]] = {
    "release_age": st.lists(st.integers(0, 5), min_size=1, max_size=3, unique=True),
    "removal": _between(0, 0.3),
    "skipped": st.integers(2, 3),
    "first_interval": _between(0.25, 1),
}
_EXTRAS = {
    "frailty": (
        "frailty",
        _table(distribution=st.sampled_from(["gamma", "lognormal"]), variance=_between(0.1, 1.5))
        | _table(distribution=st.just("classes"), multipliers=_pair(0.2, 2.5)),
    ),
    "emigration": (
        "emigration",
        _table(
            leave=_pair(0, 0.6),
            permanent=_pair(0, 0.2),
            redraw=st.booleans(),
            **{"return": _pair(0.1, 0.9)},
        ),
    ),
    "uneven-detection": (
        "detection",
        st.fixed_dictionaries(
            {"classes": _pair(-1.5, 1.5)},
            optional={
                "sd": _between(0.2, 1.5),
                "by_age": _pair(-1, 1),
                "age_slope": _between(-0.15, 0.15),
                "year_slope": _between(-0.1, 0.1),
                "confirmed": _pair(0.1, 0.9),
            },
        ),
    ),
}
