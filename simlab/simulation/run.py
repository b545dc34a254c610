"""One simulated field study: the truth, and apart from it the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.scenario.model import Scenario
from simlab.simulation.breeding import breed
from simlab.simulation.lives import Lives, live
from simlab.simulation.streams import Streams
from simlab.simulation.watching import STATES, Whereabouts, watch
from simlab.support.sizes import check_size


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`data` is what the survey saw. Row i of `lives` and `states` is the truth about its row i."""

    scenario: Scenario
    data: CaptureData
    _lives: Lives
    _whereabouts: Whereabouts

    @property
    def lives(self) -> pd.DataFrame:
        """The true lives, on the calendar of `data.times`. One that never ends has no cause."""
        lives, start = self._lives, self.data.times[0]
        return pd.DataFrame(
            {
                "birth": start + lives.birth,
                "marked": start + lives.marked,
                "death": start + lives.birth + lives.lifespan,
                "age_at_death": lives.lifespan,
                "cause": pd.Categorical.from_codes(lives.cause, pd.Index(self.scenario.causes)),
                "frailty": lives.frailty,
                **lives.covariates,
                "emigration_class": self._whereabouts.mover_class + 1,
                "detection_class": self._whereabouts.detection_class + 1,
            },
            index=pd.RangeIndex(1, len(lives.birth) + 1, name="animal"),
        )

    @property
    def states(self) -> pd.DataFrame:
        """Each animal on each occasion: unmarked, present, away, gone, dead or removed."""
        states = self._whereabouts.states
        columns = {
            time: pd.Categorical.from_codes(states[:, occasion], pd.Index(STATES))
            for occasion, time in enumerate(self.data.times)
        }
        return pd.DataFrame(columns, index=pd.Index(np.arange(len(states)) + 1, name="animal"))

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.title!r}: {self.data!r}>"


def simulate(scenario: Scenario, seed: int = 1, *, replicate: int = 0) -> Simulation:
    """Live the scenario once and survey it. The same seed and replicate give the same data."""
    survey, streams = scenario.survey, Streams(seed, replicate)
    if scenario.population:
        lives = breed(scenario, scenario.population, streams)
    else:
        check_size(survey.batches()[2].sum(), survey.occasions, what="This scenario")
        lives = live(scenario, streams)
    return Simulation(scenario, *watch(scenario, lives, streams))
