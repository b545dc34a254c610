"""The fit, history by history: probabilities, expected counts, and data drawn from the model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.capture import paths
from estimators.capture.records import Records
from estimators.capture.tally import CENSORED, VANISHED
from estimators.maximum.solution import Solution
from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError

_BATCH = 5000


@dataclass(frozen=True)
class Histories:
    """The distinct histories of a solved model.

    Attributes:
        example, which: A record with each history, and the history of each record.
        released: The animals marked with it: in the same stratum, on the same occasion.
        posterior: (histories, states, types) at marking.
    """

    solution: Solution
    example: Array
    which: Array
    observed: Array
    released: Array
    log_chance: Array
    posterior: Array

    @classmethod
    def of(cls, solution: Solution) -> "Histories":
        model = solution.model
        records, origin, data = model.records, model.layout.origin, model.records.data
        sightings = data.sightings if model.uses_kinds else np.minimum(data.sightings, 1)
        text = np.ascontiguousarray(sightings + 2).view(f"S{data.occasions}")[:, 0]
        example, which = distinct_rows([origin, text, records.end, records.fate], len(origin))
        chain, marked = model.chain(solution.theta), origin + data.first
        columns = (sightings, data.first, records.end, records.fate, origin)
        batches = [
            paths.backward(chain, model.edges, *(column[rows] for column in columns))
            for rows in np.split(example, range(_BATCH, len(example), _BATCH))
        ]
        log_chance, posterior = map(np.concatenate, zip(*batches, strict=True))
        released = np.bincount(marked, data.count)[marked[example]]
        observed = np.bincount(which, data.count)
        return cls(solution, example, which, observed, released, log_chance, posterior)

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood ratio against a model that fits every history exactly."""
        return 2 * float(self.observed @ (np.log(self.observed / self.released) - self.log_chance))

    def table(self) -> pd.DataFrame:
        model, rows = self.solution.model, self.example
        records, chance = model.records, np.exp(self.log_chance)
        fates = np.array(["not met again", "removed", *(f"dead: {c}" for c in records.causes)])
        data = records.data.select(rows)
        shown = data if model.uses_kinds else data.replace(sightings=np.minimum(data.sightings, 1))
        frame = pd.DataFrame(
            {
                "history": shown.table()["history"],
                "age": records.age[rows],
                "alive_until": data.times[records.end[rows]],
                "fate": fates[records.fate[rows] - VANISHED],
                "observed": self.observed,
                "probability": chance,
                "expected": self.released * chance,
            }
        )
        for place, (name, values) in enumerate(model.layout.covariates.items(), start=2):
            frame.insert(place, name, values[rows], allow_duplicates=True)
        return frame


def draw_records(solution: Solution, random: np.random.Generator) -> Records:
    """The same animals, marked as they were, living on as the fitted model says.

    They are taken out of the study as often as the real ones were, occasion by occasion.
    """
    model = solution.model
    records, data = model.records, model.records.data
    if (data.count % 1).any():
        raise InputError("A bootstrap needs whole animals; these counts are fractional.")
    rows = np.repeat(np.arange(len(data.count)), data.count.astype(int))
    censoring = np.zeros((data.occasions, 2))
    for t in np.unique(records.end[records.fate == CENSORED]):
        at_risk = data.count * ((data.first <= t) & (t <= records.end))
        taken = at_risk * ((records.end == t) & (records.fate == CENSORED))
        seen = (data.sightings[:, t] > 0).astype(int)
        censoring[t] = np.bincount(seen, taken, 2) / np.maximum(np.bincount(seen, at_risk, 2), 1)
    chain, origin = model.chain(solution.theta), model.layout.origin[rows]
    sightings, end, fate = paths.draw(
        chain, model.edges, data.first[rows], origin, censoring, random
    )
    sightings[data.sightings[rows] == NOT_SURVEYED] = NOT_SURVEYED
    drawn = data.select(rows).replace(
        sightings=sightings, count=1.0, removed=False, death=NEVER, cause=NEVER
    )
    return replace(records, data=drawn, rows=rows, age=records.age[rows], end=end, fate=fate)
