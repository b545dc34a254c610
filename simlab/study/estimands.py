"""What a study can score: each estimand's truth, and how it is read from a fit.

To add one, write a function from a scenario to an `Estimand`, list it in `_SINGLE`, and name
it in `scenario/estimand_names.py`.
Truths are those of an animal of frailty 1, from the youngest age at marking; in a breeding
population, of a female with average traits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simlab.data.capture import NEVER
from simlab.fitting.results import FIGURES, Estimate, Fit
from simlab.hazards.schedule import ALL, DERIVED, Schedule
from simlab.scenario.estimand_names import AT_AGE
from simlab.scenario.model import Scenario
from simlab.simulation.run import Simulation
from simlab.support.arrays import Array
from simlab.support.errors import InputError


@dataclass(frozen=True)
class Estimand:
    """Figures that are read from a fit together.

    Attributes:
        truths: By name.
        read: An estimate for each truth, or none at all if the fit gives none. It is handed the
            simulation that was fitted, or None for a large-sample limit.
    """

    truths: dict[str, float]
    read: Callable[[Fit, Simulation | None], Sequence[Estimate]]


def estimands_of(scenario: Scenario) -> list[Estimand]:
    return [
        _SINGLE[name](scenario) if name in _SINGLE else _curve(name, scenario)
        for name in scenario.estimands
    ]


def _rate(scenario: Scenario) -> Estimand:
    return Estimand({"rate": scenario.rate}, lambda fit, _: [fit.rate])


def _derived(name: str, scenario: Scenario) -> Estimand:
    def read(fit: Fit, _: object) -> list[Estimate]:
        if fit.mortality is None:
            return []
        schedule = fit.mortality.bind(fit.mortality.groups[0])
        spread = fit.mortality.uncertainty.spread(lambda x: getattr(schedule(x), name)(), "log")
        return [Estimate(*spread)]

    return Estimand({name: getattr(_truth(scenario), name)()}, read)


def _curve(name: str, scenario: Scenario) -> Estimand:
    """A curve at one age, or at every year of age that the survey sees."""
    truth, at_age = _truth(scenario), AT_AGE.fullmatch(name)
    quantity = at_age[1] if at_age else name
    ages = np.array([float(at_age[2])]) if at_age else _ages_seen(scenario, truth)
    if not at_age and quantity in ("survival", "incidence"):
        ages = ages + 1  # at the first age these are 1 and 0, whatever the fit
    if ages[0] < truth.ages[0]:
        raise InputError(
            f'estimands: "{name}": no animal is marked before age {truth.ages[0]:g}. '
            "Give an age from there on."
        )
    whole_life = quantity in ("survival", "selection")

    def read(fit: Fit, _: object) -> list[Estimate]:
        if fit.mortality is None or fit.mortality.youngest > ages[0]:
            return []
        curves = fit.curves(quantity, ages, fit.mortality.groups[0])
        rows = curves[curves["cause"] == (ALL if whole_life else fit.mortality.target)]
        return [Estimate(*row) for row in rows[FIGURES].to_numpy()]

    series = truth.series(quantity).index(ALL if whole_life else scenario.target)
    values = truth.values(quantity, ages)[series]
    return Estimand({f"{quantity}@{a:g}": v for a, v in zip(ages, values, strict=True)}, read)


def _curve_error(scenario: Scenario) -> Estimand:
    """Root mean square error of the target's log hazard in mid-year, over the animals alive."""
    truth = _truth(scenario)
    ages = _ages_seen(scenario, truth) + 0.5
    weights = truth.survival(ages) + 1e-300

    def logs(schedule: Schedule, cause: str) -> Array:
        return np.log(np.maximum(schedule.hazard(ages, cause), 1e-9))

    def read(fit: Fit, _: object) -> list[Estimate]:
        if fit.mortality is None:
            return []
        errors = logs(fit.schedule(), fit.mortality.target) - logs(truth, scenario.target)
        return [Estimate(np.sqrt(np.average(errors**2, weights=weights)))]

    return Estimand({"curve_error": 0.0}, read)


def _predictive_loss(scenario: Scenario) -> Estimand:
    """Gelfand and Ghosh's loss in survival: squared error plus variance, summed over ages."""
    truth = _truth(scenario)
    ages = np.append(truth.ages[0], _ages_seen(scenario, truth) + 1)

    def read(fit: Fit, _: object) -> list[Estimate]:
        if fit.mortality is None or fit.mortality.youngest > ages[0]:
            return []
        schedule = fit.mortality.schedules(ages, fit.mortality.groups[0])
        survival, se, *_ = fit.mortality.uncertainty.spread(lambda x: schedule(x).survival(ages))
        return [Estimate(((survival - truth.survival(ages)) ** 2 + se**2).sum())]

    return Estimand({"predictive_loss": 0.0}, read)


def _ages_at_death(_: Scenario) -> Estimand:
    """The fit's table "lives" against the true ones, for animals whose age at death is hidden."""

    def read(fit: Fit, simulation: Simulation | None) -> list[Estimate]:
        imputed = fit.tables().get("lives") if simulation else None
        if simulation is None or imputed is None:
            return []
        data, true = simulation.data, simulation.lives["age_at_death"].to_numpy()
        guess, lower, upper = (imputed[f"age_at_death{end}"] for end in ("", "_lower", "_upper"))
        hidden = (np.isnan(data.age) | (data.death == NEVER)) & np.isfinite(guess + true)
        error = (guess - true)[hidden]
        covered = ((lower <= true) & (true <= upper))[hidden]
        return [*map(Estimate, (error.mean(), (error**2).mean() ** 0.5, covered.mean()))]

    truths = {"age_at_death_error": 0.0, "age_at_death_rmse": 0.0, "age_at_death_covered": 0.95}
    return Estimand(truths, read)


def _truth(scenario: Scenario) -> Schedule:
    return scenario.schedule(start=min(scenario.survey.release_age))


def _ages_seen(scenario: Scenario, truth: Schedule) -> Array:
    """Whole years of age, until the survey ends or one animal in a hundred is left."""
    ages = np.arange(truth.ages[0], max(scenario.survey.release_age) + scenario.survey.clock[-1])
    return ages[truth.survival(ages) >= 0.01]


_SINGLE: dict[str, Callable[[Scenario], Estimand]] = {
    "rate": _rate,
    **{name: partial(_derived, name) for name in DERIVED},
    "curve_error": _curve_error,
    "predictive_loss": _predictive_loss,
    "age_at_death": _ages_at_death,
}
