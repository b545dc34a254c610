"""From an animal's own yearly chances of dying to level hazards, for many steps at once.

This says what `OnProbabilityScale` says, with the steps on the last axis. Only the first `n` places
of that axis are in use.
"""

import numpy as np

from estimators.language.links import SOFTNESS
from simlab.support.arrays import Array
from simlab.support.vector_maths import decay, log1p, vectorised

HAZARD, ODDS, LOGIT, LOGLOG = range(4)
"""What a column of mortality holds: summed hazard; odds against surviving; or, for causes with
separate links, the exponential of each one's line."""


@vectorised
def to_hazards(scale: int, mortality: Array, years: Array, n: int, work: Array) -> None:
    """Turn `mortality` (causes, steps) into level hazards. `work` has 2 × causes + 3 rows."""
    causes = len(mortality)
    total, per_chance, bend = work[-1], work[-2], work[-3]
    for s in range(n):
        total[s] = 1e-100
    for k in range(causes):
        given, chance, slope = mortality[k], work[k], work[causes + k]
        if scale == LOGLOG:
            for s in range(n):
                slope[s], chance[s] = decay(given[s])
        elif scale == LOGIT:
            for s in range(n):
                spared = 1 / (1 + given[s])
                chance[s], slope[s] = given[s] * spared, spared * spared
        else:
            for s in range(n):
                chance[s], slope[s] = given[s], 1.0
        for s in range(n):
            total[s] += chance[s]

    # For now, `per_chance` holds the hazard of all causes and `bend` its derivative.
    if scale == ODDS:
        for s in range(n):
            per_chance[s], bend[s] = log1p(total[s]), 1 / (1 + total[s])
    else:
        for s in range(n):
            bend[s] = 1 / (1 - (total[s] if total[s] < 0.95 else 0.95))
            per_chance[s] = log1p(total[s] * bend[s])
        for s in range(n):
            if total[s] > 0.95:  # the links may add up to more than 1: survival fades smoothly
                room = (1 - total[s]) / SOFTNESS
                clipped = max(room, -30.0)
                soft = np.log1p(np.exp(clipped))
                per_chance[s] = -np.log(SOFTNESS * soft) - (room - clipped)
                bend[s] = 1 / (1 + np.exp(-clipped)) / soft / SOFTNESS
    for s in range(n):
        inverse = 1 / total[s]
        per_chance[s] *= years[s] * inverse
        bend[s] = (bend[s] * years[s] - per_chance[s]) * inverse
    for k in range(causes):
        for s in range(n):
            mortality[k, s] = work[k, s] * per_chance[s]


@vectorised
def to_hazards_adjoint(d_mortality: Array, n: int, work: Array) -> None:
    """Turn derivatives by the hazards into derivatives by what `to_hazards` was given."""
    causes = len(d_mortality)
    together, per_chance, bend = work[-1], work[-2], work[-3]
    for s in range(n):
        together[s] = 0.0
    for k in range(causes):
        for s in range(n):
            together[s] += d_mortality[k, s] * work[k, s] * bend[s]
    for k in range(causes):
        d, slope = d_mortality[k], work[causes + k]
        for s in range(n):
            d[s] = (d[s] * per_chance[s] + together[s]) * slope[s]
