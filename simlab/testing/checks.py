"""Whether an estimator keeps the contract, and whether it finds the truth."""

import cloudpickle
import numpy as np
from hypothesis import assume, currently_in_test_context

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import fit
from simlab.fitting.results import FIGURES, Fit
from simlab.scenario.loading import load_scenario
from simlab.scenario.model import Scenario
from simlab.simulation.run import simulate
from simlab.study.design import Method, design_of
from simlab.study.limits import limits
from simlab.support.errors import Declined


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
