"""How many animals the data follow at each age."""

import numpy as np
import pandas as pd

from simlab.data.capture import NEVER, CaptureData

_MOST_AGES = 60


def by_age(data: CaptureData) -> pd.DataFrame:
    """For each age at which an interval starts: the animals `seen`, those known to be `alive`, and
    those whose record `ended` there with a death or a disappearance.

    Where any age is known, only those animals count; otherwise age is time since marking. Ages
    are rounded down: to whole years if they are too scattered to list, as exact times are.
    """
    known = ~np.isnan(data.age)
    data = data.select((data.first != NEVER) & (known | ~known.any()))
    dead, entry = data.death != NEVER, np.nan_to_num(data.age)
    if data.follow_up is not None:
        return _from_exact_times(data, entry, dead)

    end = np.where(dead, data.death - 1, data.last)
    occasions = np.arange(data.occasions - 1)
    row, now = np.nonzero((data.first[:, None] <= occasions) & (occasions <= end[:, None]))
    marked = data.first[row]
    marked_at = data.times[marked]
    if data.first_interval:
        marked_at = np.where(now > marked, data.times[marked + 1] - data.first_interval, marked_at)
    ages = np.floor((entry[row] + data.times[now] - marked_at) * 1e4 + 1e-4) / 1e4
    if len(distinct := np.unique(ages)) > _MOST_AGES and np.ptp(distinct) > 4:
        ages = np.floor(ages)
    count = data.count[row]
    columns = {
        "seen": count * (data.sightings[row, now] > 0),
        "alive": count,
        "ended": count * ((now == end[row]) & ~data.removed[row]),
    }
    return pd.DataFrame(columns).groupby(ages).sum().rename_axis("age")


def in_sight(ages: pd.DataFrame) -> pd.Series:
    """The rows of `by_age` at which deaths can be dated.

    They cannot within years that most animals spend out of sight, as seabirds do before they breed.
    """
    share = ages["seen"] / ages["alive"]
    return share >= share.median() / 3


def _from_exact_times(data: CaptureData, entry: np.ndarray, dead: np.ndarray) -> pd.DataFrame:
    assert data.follow_up is not None
    followed = np.diff(data.follow_up)[:, 0]
    count = data.count * (followed > 0)
    start, end = np.floor(entry).astype(int), np.floor(entry + followed).astype(int)
    size = end.max(initial=0) + 1
    left = np.bincount(end, count, size)
    alive = np.cumsum(np.bincount(start, count, size) - left) + left
    columns = {"seen": alive, "alive": alive, "ended": np.bincount(end, count * dead, size)}
    table = pd.DataFrame(columns, index=pd.Index(np.arange(size, dtype=float), name="age"))
    return table[alive > 0]
