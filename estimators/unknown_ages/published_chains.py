"""Sets up, tunes and runs the chains of the published sampler."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from estimators.unknown_ages import published_kernel
from estimators.unknown_ages.lifelines import Lifelines
from estimators.unknown_ages.published_kernel import (
    BIRTH,
    DEATH,
    DEATHS,
    GROUP,
    INITIAL,
    RATE,
    TRUNCATED,
)
from simlab.data.capture import NOT_SURVEYED
from simlab.support.arrays import Array
from simlab.support.errors import Declined
from simlab.support.sizes import check_memory

_PAPERS_ITERATIONS, _FEWEST_ITERATIONS = 55_000, 3_300
_MOST_UPDATES = 1e8
"""Of one animal, in one chain: the default number of iterations keeps to this if it can."""
_KEPT, _TUNINGS = 1000, 12


@dataclass(frozen=True)
class Chains:
    """`thetas` is (chains, draws, groups, 5). Row i of the records is `animal[i]` in `masses`."""

    thetas: Array
    detection_logits: Array
    masses: Array
    animal: Array


class Sampler:
    """`prior` is (2, 5), means and standard deviations; `free` says which of θ the law has.

    Attributes:
        rows, count: The kernel's columns for each record, and its animals.
        data, prior_ages: As the kernel takes them.
    """

    def __init__(
        self, lines: Lifelines, group: Array, min_age: float, prior: Array, free: Array
    ) -> None:
        records, step = lines.records, lines.step
        data, self.prior, self.free = records.data, prior, free
        gaps = data.sightings == NOT_SURVEYED
        if (gaps != gaps[0]).any():
            raise Declined(
                "colchero-clark needs all animals to be looked for on the same occasions."
            )
        least, most = (
            np.round((age - min_age) / step) for age in (lines.least_age, lines.most_age)
        )
        self.ages = int(max(4 * (least + records.end - data.first + 1).max(), 60))
        most = np.minimum(most, self.ages - 1).astype(int)
        dead_by = np.where(records.fate >= 0, records.end + 1, lines.dead_by)
        bounds = [data.first - most, data.first - least.astype(int), records.end + 1, dead_by]
        rows = np.column_stack([group, data.first, bounds[1], bounds[2], *bounds])
        # Those with something unknown come first, for they alone are updated.
        settled = (least == most) & (records.end + 1 == dead_by)
        self._order, count = np.argsort(settled, kind="stable"), data.count.astype(int)
        self.rows, self.count = rows.astype(np.int64), count
        self._unknown, self.groups = int(count[~settled].sum()), group.max() + 1

        at_once = int(min_age > 0)
        sightings = count @ (np.count_nonzero(data.sightings > 0, axis=1) - (least + at_once == 0))
        self.data = (np.append(0, (~gaps[0]).cumsum()), float(sightings), at_once, min_age, step)
        halves = np.empty((2, 2 * self.ages))
        published_kernel.curves(prior[0], min_age, step / 2, halves)
        self.prior_ages = halves[TRUNCATED, 1::2].copy()

    def run(self, chains: int, iterations: int | None, seed: int) -> Chains:
        """As in the paper, an eleventh of each chain is burn-in, and a thousand draws are kept."""
        affordable = _MOST_UPDATES / max(self._unknown, 1)
        iterations = iterations or int(np.clip(affordable, _FEWEST_ITERATIONS, _PAPERS_ITERATIONS))
        burn_in = max(iterations // 11, min(iterations // 3, 1000))
        thin = max((iterations - burn_in) // _KEPT, 1)
        kept = (iterations - burn_in) // thin
        thetas, detection = np.empty((chains, kept, self.groups, 5)), np.empty((chains, kept))
        count = self.count[self._order]
        check_memory(count.sum() * (24 * self.ages + 100), f"Imputing {count.sum():,} lives")
        masses = np.zeros((3, count.sum(), self.ages))
        for chain, random in enumerate(np.random.default_rng(seed).spawn(chains)):
            state = self._start(random)
            jumps = self._tune(state, burn_in, random)
            self._advance(state, jumps, thin, random, (thetas[chain], detection[chain], masses))
        animal = (count.cumsum() - count)[np.argsort(self._order)]
        return Chains(thetas, logit(detection.clip(1e-12, 1 - 1e-12)), masses, animal)

    def _start(self, random: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """Each chain starts from lives a little longer than those seen, and from its own θ."""
        animals = np.repeat(self.rows[self._order], self.count[self._order], axis=0)
        surveys, sightings, at_once, origin, step = self.data
        _, _, birth, death, earliest, _, _, latest = animals.T
        birth[:] = np.maximum(birth - random.integers(0, 4, len(birth)), earliest)
        death[:] = np.minimum(death + random.integers(0, 4, len(birth)), latest)
        counts = np.zeros((self.groups, 2, self.ages), np.int64)
        lifespan = animals[:, DEATH] - animals[:, BIRTH] - 1
        np.add.at(counts[:, DEATHS], (animals[:, GROUP], lifespan), 1)
        np.add.at(counts[:, TRUNCATED], (animals[:, GROUP], np.maximum(-birth, 0)), 1)
        watched = surveys[death.clip(max=len(surveys) - 1)] - surveys[(birth + 1 - at_once).clip(0)]

        life = origin + step * (lifespan.mean() + 1)
        thetas = np.tile(self.prior[0], (self.groups, 1))
        thetas[:, INITIAL:] = -np.log(3 * life), 1 / life
        thetas[:, :RATE] += self.free[:RATE] * random.normal(0, 0.5, (self.groups, RATE))
        return thetas, animals, counts, np.array([watched.sum() - sightings])

    def _tune(self, state: tuple[Array, ...], burn_in: int, random: np.random.Generator) -> Array:
        """Burn in, shaping the jumps like the recent draws and sizing them to be taken at 0.3."""
        unit = self.free * np.array([1, 1, 1, 1, state[0][0, RATE]]) / np.sqrt(len(state[1]))
        shape, size = np.tile(np.diag(unit), (self.groups, 1, 1)), 1.0
        length, history = max(burn_in // _TUNINGS, 1), []
        for block in range(_TUNINGS):
            out = np.empty((length, self.groups, 5)), np.empty(length), np.empty((3, 0, 1))
            taken = self._advance(state, size * shape, 1, random, out)
            history.append(out[0])
            size *= np.clip(taken / 0.3, 0.3, 2.0) ** 0.7
            if block in (3, 7):
                recent = np.concatenate(history[block // 2 :])
                for g in range(self.groups):
                    spread = np.cov(recent[:, g].T) + np.diag(1e-2 * unit**2 + ~self.free)
                    shape[g] = np.linalg.cholesky(spread) * self.free * self.free[:, None]
                size = 1.5 / np.sqrt(self.free.sum())
        return size * shape

    def _advance(
        self,
        state: tuple[Array, ...],
        jumps: Array,
        thin: int,
        random: np.random.Generator,
        out: tuple[Array, Array, Array],
    ) -> float:
        thetas, animals, counts, missed = state
        now = thetas, animals, counts, missed, self._unknown
        return published_kernel.run(
            now, self.data, self.prior, self.prior_ages, jumps, thin, random, out
        )
