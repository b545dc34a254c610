"""The fit, history by history: probabilities, expected counts, and data drawn from the model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.capture import paths
from estimators.capture.model import CaptureModel
from estimators.capture.records import Records
from estimators.capture.tally import CENSORED, VANISHED
from estimators.maximum.solution import Solution
from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.support.arrays import Array, distinct_rows
from simlab.support.errors import InputError


@dataclass(frozen=True)
class Histories:
    """The distinct histories of a solved model.

    Attributes:
        example, which: A record with each history, and the history of each record.
        released: The animals marked with it: in the same stratum, on the same occasion, and
            in the same state if the likelihood takes that as given.
        posterior: (histories, states of the chain) at marking.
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
        data = model.records.data
        example, which, lives = distinct_histories(model)
        chain = model.chain(solution.theta)
        batches = [paths.backward(chain, model.edges, batch) for batch in lives.batches(example)]
        log_chance, posterior = map(np.concatenate, zip(*batches, strict=True))
        marked = [lives.origin + lives.first, *[_first_kind(data)] * model.given_first_kind]
        together = distinct_rows(marked, len(which))[1]
        released = np.bincount(together, data.count)[together[example]]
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


def distinct_histories(model: CaptureModel) -> tuple[Array, Array, paths.Lives]:
    """A record with each history, the history of each record, and the records for the chain."""
    lives = paths.Lives.of(model.records, model.layout.origin, kinds=model.uses_kinds)
    return *lives.distinct(), lives


def _first_kind(data: CaptureData) -> Array:
    return data.sightings[np.arange(len(data.first)), data.first]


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
    first_kind = _first_kind(data)[rows] if model.given_first_kind else None
    sightings, end, fate = paths.draw(
        chain, model.edges, data.first[rows], origin, censoring, random, first_kind
    )
    sightings[data.sightings[rows] == NOT_SURVEYED] = NOT_SURVEYED
    drawn = data.select(rows).replace(
        sightings=sightings, count=1.0, removed=False, death=NEVER, cause=NEVER
    )
    return replace(records, data=drawn, rows=rows, age=records.age[rows], end=end, fate=fate)
