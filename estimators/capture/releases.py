"""What became of each release, beside what the fitted model expects: an m-array by age.

Each time that an animal is let go, its history so far says which state it is likely to be in.
From there the chain gives the chance of each way in which it could next be met.
"""

import numpy as np
import pandas as pd

from estimators.capture.chain import Chain
from estimators.capture.model import CaptureModel
from estimators.capture.paths import Lives
from estimators.capture.tally import CENSORED
from simlab.support.arrays import Array, distinct_rows


def next_meetings(model: CaptureModel, theta: Array) -> pd.DataFrame:
    """The table that `simlab.fitting.misfit.from_releases` describes."""
    chain, layout, records = model.chain(theta), model.layout, model.records
    cell, is_first, count, states, wait, outcome = _releases(model, chain)

    # Releases of one age, year and newness make a batch. Those of one cell share their future too.
    age, year = layout.intervals["age"][cell], layout.intervals["year"][cell]
    batches, batch = distinct_rows([age, year, is_first], len(cell))
    shape = (len(batches), records.data.occasions, 1 + len(records.causes))
    observed, expected = np.zeros(shape), np.zeros(shape)
    np.add.at(observed, (batch[wait > 0], wait[wait > 0], outcome[wait > 0]), count[wait > 0])

    pools, pool = distinct_rows([cell, is_first], len(cell))
    unmet = np.zeros((len(pools), states.shape[1]))
    np.add.at(unmet, pool, states * count[:, None])
    now, of = cell[pools], batch[pools]
    met_age, met_year = np.full((2, *shape[:2]), np.nan)
    for steps in range(1, shape[1]):
        reported = np.einsum("ns,nks->nk", unmet, chain.reported[now])
        arrived = chain.live_on(model.edges, now, unmet)
        unmet = arrived * chain.events[now, :, 0]
        seen = (arrived - unmet).sum(axis=1)
        np.add.at(expected[:, steps], of, np.column_stack([seen, reported]))
        met_age[of, steps] = layout.occasions["age"][now]
        met_year[of, steps] = layout.occasions["year"][now]
        going = ~layout.is_last[now]
        now, of, unmet = now[going] + 1, of[going], unmet[going]

    row, waited, way = np.nonzero(np.broadcast_to(~np.isnan(met_age)[..., None], shape))
    return pd.DataFrame(
        {
            "batch": row,
            "age": age[batches][row],
            "year": year[batches][row],
            "first": is_first[batches][row],
            "released": np.bincount(batch, count)[row],
            "wait": waited,
            "met_age": met_age[row, waited],
            "met_year": met_year[row, waited],
            "cause": np.array(["", *records.causes], object)[way],
            "observed": observed[row, waited, way],
            "expected": expected[row, waited, way],
        }
    )


def _releases(model: CaptureModel, chain: Chain) -> list[Array]:
    """Six columns, with a row for each release of each distinct history.

    They are its cell; whether it is the animal's first; its count; the chance of each state;
    the occasions until it was next met (0 if never); and how (0 alive, or 1 + the cause).
    """
    lives = Lives.of(model.records, model.layout.origin, kinds=model.uses_kinds)
    example, which = lives.distinct()
    count, last = np.bincount(which, model.records.data.count), model.records.data.last[example]
    shown, first, end, fate, origin = (column[example] for column in lives)
    following = np.zeros(shown.shape, np.int32)
    for t in range(shown.shape[1] - 2, -1, -1):
        following[:, t] = np.where(shown[:, t + 1] > 0, t + 1, following[:, t + 1])

    states, found = chain.entry[origin + first, :, shown[np.arange(len(first)), first]], []
    for t in range(shown.shape[1] - 1):
        on = np.flatnonzero((first < t) & (t <= last))
        cell = origin[on] + t - 1
        arrived = chain.live_on(model.edges, cell, states[on])
        states[on] = arrived * chain.events[cell, :, shown[on, t]]
        let_go = (shown[:, t] > 0) & ~((last == t) & (fate == CENSORED))
        rows = np.flatnonzero(let_go & (t <= end))
        states[rows] /= states[rows].sum(axis=1, keepdims=True) + 1e-300
        again, dead = following[rows, t] > 0, fate[rows] >= 0
        wait = np.where(again, following[rows, t] - t, dead * (end[rows] + 1 - t))
        outcome = np.where(again, 0, 1 + fate[rows])
        found.append((origin[rows] + t, first[rows] == t, count[rows], states[rows], wait, outcome))
    return [np.concatenate(column) for column in zip(*found, strict=True)]
