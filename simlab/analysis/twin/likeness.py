"""Holds a twin against its source: are its animals seen again as often, at each age and year?"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from simlab.analysis.twin.field_work import FieldWork
from simlab.data.capture import NEVER, CaptureData
from simlab.fitting.results import Fit
from simlab.scenario.model import Scenario
from simlab.simulation.expected import expected_data, obstacle
from simlab.simulation.run import simulate

RESIGHTED, REPORTED = "resightings", "reported deaths"
_NEAR = 0.05
"""A total that is within this share of its source's is faithful."""
_FAR, _BEYOND_CHANCE = 0.15, 3.5
"""One age or year falls short if it is out by this share, and by so many standard deviations."""


def resightings(fit: Fit, twin: Scenario) -> pd.DataFrame:
    """The counts in the `source` of a fit, beside those that its `twin` expects.

    A row says `what` is counted, `by` "age" or "year", and `at` which; or it is the total, `by`
    "all". Only the animals that the twin releases are counted.
    """
    made = simulate(twin).data if obstacle(twin) else expected_data(twin)
    both = {"source": _counts(FieldWork.of(fit).data), "twin": _counts(made)}
    table = pd.concat(both, axis=1).fillna(0.0).sort_index().reset_index()
    return table.assign(at=table["at"].where(table["by"] != "all"))


def shortfalls(table: pd.DataFrame) -> Iterator[str]:
    """Sentences on where the twin is unlike its source; none if it is faithful."""
    for what, by in product((RESIGHTED, REPORTED), ("all", "age", "year")):
        rows = table[(table["what"] == what) & (table["by"] == by)]
        source, twin = rows["source"], rows["twin"]
        gap = (twin - source).abs()
        score = gap / np.sqrt(np.maximum(source, twin) + 1)
        if by == "all":
            out = (gap > _NEAR * source) & (score > 1)
        else:
            out = (gap > _FAR * source) & (score > _BEYOND_CHANCE)
        if not out.any() or not twin.any():
            continue
        worst = rows[out].iloc[int(score[out].argmax())]
        counts = f"{worst['twin']:,.0f} {what} where the source has {worst['source']:,.0f}"
        if by == "all":
            share = f" ({worst['twin'] / worst['source'] - 1:+.1%})" if worst["source"] else ""
            yield f"The twin is unlike its source: in all it expects {counts}{share}."
        else:
            others = f", and is out at {out.sum() - 1} other {by}{'s' * int(out.sum() > 2)}"
            place = f"{'At' if by == 'age' else 'In'} {by} {worst['at']:g}"
            yield f"{place} the twin expects {counts}{others * bool(out.sum() > 1)}."


def _counts(data: CaptureData) -> pd.Series:
    again = (data.sightings > 0) & (np.arange(data.occasions) > data.first[:, None])
    dead = np.flatnonzero(data.death != NEVER)
    marked = data.times[data.first]
    if data.first_interval:
        marked = data.times[np.minimum(data.first + 1, data.occasions - 1)] - data.first_interval
    parts = {}
    for what, (row, occasion) in {
        RESIGHTED: again.nonzero(),
        REPORTED: (dead, data.death[dead]),
    }.items():
        year, count = data.times[occasion], pd.Series(data.count[row])
        age = np.floor(data.age[row] + year - marked[row] + 1e-6)
        for by, at in {"all": 0 * year, "age": age, "year": year.round(4)}.items():
            parts[what, by] = count.groupby(at).sum()
    return pd.concat(parts, names=["what", "by", "at"])
