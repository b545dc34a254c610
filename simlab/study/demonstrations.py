"""Tables that each show one idea: a flat likelihood, a life unseen, the force of selection."""

import numpy as np
import pandas as pd

from simlab.fitting.curves import Z
from simlab.fitting.estimator import fit
from simlab.hazards.schedule import Schedule
from simlab.scenario.model import Scenario
from simlab.simulation.expected import expected_data
from simlab.simulation.run import Simulation
from simlab.support.arrays import Array
from simlab.support.errors import InputError


def recovery_profile(scenario: Scenario, values: Array) -> pd.DataFrame:
    """The cause-specific fit to the expected counts, with recovery held at each of `values`.

    `excess` is the deviance above the best of them and the truth; a 95% test `accepted` it or not.
    """
    if len(scenario.recovered_causes) != 1:
        raise InputError("A profile of recovery needs just one cause whose deaths are reported.")
    data, true = expected_data(scenario), scenario.causes[scenario.recovered_causes[0]].recovery
    values = np.union1d(np.round(values, 9), [true])
    fits = [fit(data, "cause-specific-hmm", recovery=float(value)) for value in values]
    excess = np.array([one.deviance for one in fits]) - min(one.deviance for one in fits)
    rates = [one.rate.estimate for one in fits]
    return pd.DataFrame(
        {"value": values, "excess": excess, "accepted": excess <= Z**2, "rate": rates}
    )


def outlived_last_sighting(simulation: Simulation) -> float:
    """Of the animals last seen before the final occasion, the share alive on the next one."""
    data = simulation.data
    vanished = (data.last < data.occasions - 1) & ~data.removed
    if not vanished.any():
        return 0.0
    deaths = simulation.lives["death"].to_numpy()[vanished]
    return float((deaths > data.times[data.last[vanished] + 1]).mean())


def selection_with_and_without(
    scenario: Scenario, ages: Array, maturity: float = 1.0, raised_until: float = np.inf
) -> pd.DataFrame:
    """Hamilton's force of selection, as in Box 1 of Koons et al. (2014).

    `alone` is under the target cause only, at the fertility that keeps numbers steady. `added` has
    every cause and that same fertility. `made_up` has fertility raised, below the age
    `raised_until`, by enough to keep numbers steady again.
    """
    every = scenario.schedule()
    target = every.steps[[every.causes.index(scenario.target)]]
    alone = Schedule(every.ages, (scenario.target,), target, every.smooth)

    def breeding_years(life: Schedule, until: float = np.inf) -> float:
        adult = every.ages[(every.ages >= maturity) & (every.ages <= until)]
        return max(float(np.trapezoid(life.survival(adult), adult)), 1e-9)

    steady = 1 / breeding_years(alone)
    extra = (1 - steady * breeding_years(every)) / breeding_years(every, raised_until)
    columns = {
        "alone": alone.selection(ages, maturity=maturity, fertility=steady),
        "added": every.selection(ages, maturity=maturity, fertility=steady),
        "made_up": every.selection(
            ages, maturity=maturity, fertility=lambda age: steady + extra * (age < raised_until)
        ),
    }
    return pd.DataFrame({"age": ages} | columns)
