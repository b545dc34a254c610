"""The likelihood of models with one live state, from counts tallied once.

A cell is one interval of one stratum. Let φ be the chance of surviving it and keeping the mark, u
that of being lost without a report, and p detection at its end. For each cause let d be the chance
of dying of it, and r that of the death being reported. The chance of never being met again is

    χ[t] = u[t] + φ[t] (1 - p[t]) χ[t + 1],    χ = 1 after the last interval,

and the log-likelihood sums, over cells,

    seen log(φ p) + missed log(φ (1 - p)) + Σ recovered log(d r) + vanished log χ.

An animal seen at the start of the cell may have a p of its own, called q here. Every animal that
vanishes was just seen, so its first step takes q, and the later ones p.

So a fit costs the same for five hundred animals as for five million.
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.tally import LOST, MISSED, RECOVERED, SEEN, TINY
from simlab.support.arrays import Array
from simlab.support.jit import kernel

DETECTION, DETECTION_IF_JUST_SEEN, RETENTION, RECOVERY = range(4)
"""The rows of `chances`. There is a `RECOVERY` row for each recovered cause."""


class Counts(NamedTuple):
    """What the data say of each cell."""

    fates: Array  # (cells, 3 + reported causes): the tally
    just_seen: Array  # (cells, 2): those of its seen and missed that take q
    is_last: Array  # (cells)
    row: Array  # (cells): where to look up its survival and deaths


@kernel
def loglik(
    fates: Array,
    just_seen: Array,
    is_last: Array,
    row: Array,
    survival: Array,
    death: Array,
    chances: Array,
) -> tuple[float, Array, Array, Array]:
    """The log-likelihood, and its derivatives with respect to the last three arguments.

    The first four are the `Counts`. `survival` is (rows), `death` (causes, rows) with the recovered
    causes first, and `chances` (3 + recovered causes, cells). A column of `fates` beyond the
    recovered causes holds deaths that were of one of them, but nobody knows which.
    """
    cells, recovered = len(fates), len(chances) - RECOVERY
    has_unknown = fates.shape[1] > RECOVERED + recovered
    unreported, after = np.empty(cells), np.empty(cells)
    chi = 1.0
    for c in range(cells - 1, -1, -1):
        after[c] = 1.0 if is_last[c] else chi
        phi = survival[row[c]] * chances[RETENTION, c]
        unreported[c] = survival[row[c]] - phi
        for k in range(len(death)):
            r = chances[RECOVERY + k, c] if k < recovered else 0.0
            unreported[c] += death[k, row[c]] * (1 - r)
        chi = unreported[c] + phi * (1 - chances[DETECTION, c]) * after[c]

    d_survival, d_death = np.zeros_like(survival), np.zeros_like(death)
    d_chances = np.empty_like(chances)
    total = d_chi = 0.0
    for c in range(cells):
        kept, p, q = (
            chances[RETENTION, c],
            chances[DETECTION, c],
            chances[DETECTION_IF_JUST_SEEN, c],
        )
        phi = survival[row[c]] * kept
        vanish = unreported[c] + phi * (1 - q) * after[c]
        total, d_vanish = _add(total, fates[c, LOST], vanish)
        total, d_seen_p = _add(total, fates[c, SEEN] - just_seen[c, SEEN], phi * p)
        total, d_missed_p = _add(total, fates[c, MISSED] - just_seen[c, MISSED], phi * (1 - p))
        total, d_seen_q = _add(total, just_seen[c, SEEN], phi * q)
        total, d_missed_q = _add(total, just_seen[c, MISSED], phi * (1 - q))
        d_missed_p += d_chi * after[c]
        d_missed_q += d_vanish * after[c]
        d_unreported = d_chi + d_vanish
        d_phi = d_seen_p * p + d_missed_p * (1 - p) + d_seen_q * q + d_missed_q * (1 - q)
        d_survival[row[c]] += d_phi * kept + d_unreported * (1 - kept)
        d_chances[RETENTION, c] = (d_phi - d_unreported) * survival[row[c]]
        d_chances[DETECTION, c] = (d_seen_p - d_missed_p) * phi
        d_chances[DETECTION_IF_JUST_SEEN, c] = (d_seen_q - d_missed_q) * phi

        d_any_report = 0.0
        if has_unknown:
            any_report = 0.0
            for k in range(recovered):
                any_report += death[k, row[c]] * chances[RECOVERY + k, c]
            total, d_any_report = _add(total, fates[c, RECOVERED + recovered], any_report)
        for k in range(len(death)):
            d_death[k, row[c]] += d_unreported
        for k in range(recovered):
            d, r = death[k, row[c]], chances[RECOVERY + k, c]
            total, d_reported = _add(total, fates[c, RECOVERED + k], d * r)
            d_reported += d_any_report - d_unreported
            d_death[k, row[c]] += d_reported * r
            d_chances[RECOVERY + k, c] = d_reported * d
        d_chi = 0.0 if is_last[c] else phi * (d_chi * (1 - p) + d_vanish * (1 - q))
    return total, d_survival, d_death, d_chances


@kernel
def _add(total: float, count: float, chance: float) -> tuple[float, float]:
    """Add count × log(chance) to the total. Also gives that term's derivative by the chance."""
    if not count:
        return total, 0.0
    return total + count * np.log(chance + TINY), count / (chance + TINY)
