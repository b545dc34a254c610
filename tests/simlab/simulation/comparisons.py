"""Tallying an m-array plainly, and judging how far simulated counts are from expected ones."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import poisson

FALSE_ALARMS = 1e-3
"""The chance that a sound simulation is judged to differ from its expected counts."""


def events(data):
    """Each sighting and report: its row, the release before it and its kind, its occasion and fate.

    Marking counts as a meeting on the occasion of release. Fates are as `fate_names` has them.
    """
    rows, met = np.nonzero(data.sightings > 0)
    kind = data.sightings[rows, met] - 1
    before = np.arange(len(rows)) - (met > data.first[rows])
    fate = kind + len(data.kinds) * (data.removed[rows] & (met == data.last[rows]))
    dead = np.flatnonzero(data.death >= 0)
    last = data.last[dead]
    reports = (dead, last, data.sightings[dead, last] - 1, data.death[dead])
    reports += (2 * len(data.kinds) + data.cause[dead],)
    return [*map(np.append, (rows, met[before], kind[before], met, fate), reports)]


def fate_names(data):
    return [*data.kinds, *(f"kept: {k}" for k in data.kinds), *(f"dead: {c}" for c in data.causes)]


def m_array(data):
    """By (group, occasion and age of marking, occasion and kind of release, next meeting, fate)."""
    cells, names = {}, fate_names(data)
    group = data.covariates.get("group", [""] * len(data.count))
    for row, released, kind, met, fate in zip(*events(data), strict=True):
        batch = (group[row], data.first[row], round(data.age[row], 6))
        cell = (*batch, released, names[kind], met, names[fate])
        cells[cell] = cells.get(cell, 0) + data.count[row]
    return cells


def distance(one, other):
    """The largest gap between two m-arrays, as a share of all the animals of a batch."""
    gaps = [abs(one.get(cell, 0) - other.get(cell, 0)) for cell in {*one, *other}]
    return max(gaps) / max(one.values())


class Judge:
    """Holds a simulation's counts, to set them against any expected counts.

    Each cell of the m-array is looked at alone, summed over batches, and summed over releases too:
    by the calendar, and by the time since marking. An animal falls in any of these at most once, so
    Poisson's tails are on the safe side. A covariate's mean and square are looked at in the sums.
    """

    def __init__(self, simulated):
        self.data = simulated
        self.ages = np.unique(simulated.age.round(6))
        self.groups = sorted({*simulated.covariates.get("group", [""])})
        self.counts = self._tally(simulated)

    def agrees(self, expected):
        same = ("causes", "kinds", "first_interval", "target")
        if any(getattr(expected, name) != getattr(self.data, name) for name in same):
            return False
        if not np.array_equal(expected.times, self.data.times):
            return False
        tails = []
        for seen, mean in zip(self.counts, self._tally(expected), strict=True):
            some = seen[0] + mean[0] > 0
            seen, mean = seen[:, some], mean[:, some]
            tails += [np.minimum(poisson.cdf(seen[0], mean[0]), poisson.sf(seen[0] - 1, mean[0]))]
            many = mean[0] > 500
            for power in (1, 2) if len(mean) > 1 else ():
                gap = abs(seen[power] - mean[power])[many]
                tails += [ndtr(-gap / np.sqrt(mean[2 * power][many]))]
        tails = np.concatenate(tails)
        return tails.min() > FALSE_ALARMS / 2 / len(tails)

    def _tally(self, data):
        """For each way of summing, (powers of the covariate, cells)."""
        rows, released, kind, met, fate = events(data)
        labels = data.covariates.get("group", np.array([""]))
        group = sum(number * (labels == name) for number, name in enumerate(self.groups))
        age = np.searchsorted(self.ages, data.age.round(6))
        age[self.ages[age % len(self.ages)] != data.age.round(6)] = len(self.ages)
        marked, size = data.first[rows], data.occasions
        batch = ((group * (len(self.ages) + 1) + age) * size + data.first)[rows]
        batches = len(self.groups) * (len(self.ages) + 1) * size
        shape = (size, len(data.kinds), size, len(fate_names(data)))
        by_calendar = np.ravel_multi_index((released, kind, met, fate), shape)
        by_marking = np.ravel_multi_index((released - marked, kind, met - marked, fate), shape)
        weights = [data.count[rows]]
        if "mass" in data.covariates:
            mass = self.data.covariates["mass"]
            score = ((data.covariates["mass"] - round(mass.mean(), 1)) / mass.std())[rows]
            for _ in range(4):
                weights += [weights[-1] * score]
        cells = np.prod(shape)
        alone = np.bincount(batch * cells + by_calendar, weights[0], batches * cells)[None]
        sums = [by_calendar, by_marking, *(when * shape[-1] + fate for when in (met, met - marked))]
        sums = [[np.bincount(by, weight, cells) for weight in weights] for by in sums]
        return [alone, *np.array(sums)]
