"""The likelihood of models with one live state, from counts tallied once.

A cell is one interval of one stratum. With survival φ, detection p at the interval's end, and for
each cause a chance of death d and of its report r, the chance of never being met again is

    χ[t] = Σ d[t] (1 - r[t]) + φ[t] (1 - p[t]) χ[t + 1],    χ = 1 after the last interval,

and the log-likelihood sums, over cells,

    seen log(φ p) + missed log(φ (1 - p)) + Σ recovered log(d r) + vanished log χ.

So a fit costs the same for five hundred animals as for five million.
"""

import numpy as np

from estimators.capture.tally import LOST, MISSED, RECOVERED, SEEN, TINY
from simlab.support.arrays import Array
from simlab.support.jit import kernel


@kernel
def loglik(
    counts: Array,
    is_last: Array,
    row: Array,
    survival: Array,
    death: Array,
    detection: Array,
    recovery: Array,
) -> tuple[float, Array, Array, Array, Array]:
    """The log-likelihood, and its derivatives with respect to the last four arguments.

    `survival` (rows) and `death` (causes, rows) are looked up through each cell's `row`.
    `detection` is (cells); `recovery` is (recovered causes, cells), the first causes of `death`.
    """
    cells, recovered = len(counts), len(recovery)
    chi, after = np.empty(cells), np.empty(cells)
    for c in range(cells - 1, -1, -1):
        after[c] = 1.0 if is_last[c] else chi[c + 1]
        chi[c] = survival[row[c]] * (1 - detection[c]) * after[c]
        for k in range(len(death)):
            chi[c] += death[k, row[c]] * (1 - recovery[k, c] if k < recovered else 1.0)

    d_survival, d_death = np.zeros_like(survival), np.zeros_like(death)
    d_detection, d_recovery = np.empty_like(detection), np.empty_like(recovery)
    total = d_chi = 0.0
    for c in range(cells):
        phi, p = survival[row[c]], detection[c]
        total += _term(counts[c, SEEN], phi * p) + _term(counts[c, MISSED], phi * (1 - p))
        total += _term(counts[c, LOST], chi[c])
        d_chi += counts[c, LOST] / (chi[c] + TINY)
        d_seen = counts[c, SEEN] / (phi * p + TINY)
        d_missed = counts[c, MISSED] / (phi * (1 - p) + TINY) + d_chi * after[c]
        d_survival[row[c]] += d_seen * p + d_missed * (1 - p)
        d_detection[c] = (d_seen - d_missed) * phi
        for k in range(len(death)):
            d_death[k, row[c]] += d_chi * (1 - recovery[k, c] if k < recovered else 1.0)
        for k in range(recovered):
            d, r = death[k, row[c]], recovery[k, c]
            total += _term(counts[c, RECOVERED + k], d * r)
            d_reported = counts[c, RECOVERED + k] / (d * r + TINY)
            d_death[k, row[c]] += d_reported * r
            d_recovery[k, c] = (d_reported - d_chi) * d
        d_chi = 0.0 if is_last[c] else d_chi * phi * (1 - p)
    return total, d_survival, d_death, d_detection, d_recovery


@kernel
def _term(count: float, chance: float) -> float:
    return count * np.log(chance + TINY) if count else 0.0
