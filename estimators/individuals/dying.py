"""From an animal's own mortality to its chances of surviving and of dying, many steps at once.

These say what `OnProbabilityScale` and `competing.compete` say, with the steps on the last axis.
Only the first `n` places of that axis are in use. Each adjoint reads what its function left in
`work`.
"""

import numpy as np

from estimators.individuals.arithmetic import decay, log1p, vectorised
from estimators.language.links import SOFTNESS
from simlab.support.arrays import Array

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


@vectorised
def compete(hazards: Array, times: Array, n: int, fates: Array, work: Array) -> None:
    """Fill `fates` (1 + causes, steps): survival, then death by each cause.

    `hazards` is (causes × slices, steps), and `times` multiplies each cause's. `work` has
    3 × slices + causes + 3 rows.
    """
    causes, survival = len(times), fates[0]
    slices = len(hazards) // causes
    if len(hazards) == 1:
        factor = times[0]
        for s in range(n):
            survival[s], fates[1, s] = decay(factor * hazards[0, s])
        return
    total, wide_share, wide = work[-1], work[-2], work[3 * slices :]
    for width in range(1, 3 if slices > 1 else 2):
        death = fates[1:] if width == 1 else wide
        for k in range(causes):
            for s in range(n):
                death[k, s] = 0.0
        for s in range(n):
            survival[s] = 1.0
        for start in range(0, slices, width):
            row = 2 * (start if width == 1 else slices + start // 2)
            per_hazard, bend = work[row], work[row + 1]
            for s in range(n):
                total[s] = 1e-150
            for k in range(causes):
                for q in range(start, start + width):
                    _add(total, times[k], hazards[k * slices + q], n)
            for s in range(n):
                (spared, dying), inverse = decay(total[s]), 1 / total[s]
                exact = (spared - dying * inverse) * inverse
                per_hazard[s] = survival[s] * dying * inverse
                bend[s] = survival[s] * (exact if total[s] > 1e-5 else total[s] * (1 / 3) - 0.5)
                survival[s] *= spared
            for k in range(causes):
                for q in range(start, start + width):
                    _add_product(death[k], times[k], per_hazard, hazards[k * slices + q], n)
    for s in range(n):
        wide_share[s] = -1 / 3 if slices > 1 else 0.0
    for k in range(causes if slices > 1 else 0):
        for s in range(n):
            wide_share[s] = 0.0 if wide[k, s] > 4 * fates[1 + k, s] else wide_share[s]
    for k in range(causes if slices > 1 else 0):
        for s in range(n):
            fates[1 + k, s] += wide_share[s] * (wide[k, s] - fates[1 + k, s])


@vectorised
def compete_adjoint(
    hazards: Array,
    times: Array,
    n: int,
    fates: Array,
    work: Array,
    d_fates: Array,
    d_hazards: Array,
    d_times: Array,
) -> None:
    """Add to `d_hazards` and to `d_times` (causes, steps)."""
    causes = len(times)
    slices = len(hazards) // causes
    if len(hazards) == 1:
        factor = times[0]
        for s in range(n):
            d = fates[0, s] * (d_fates[1, s] - d_fates[0, s])
            d_hazards[0, s] += d * factor
            d_times[0, s] += d * hazards[0, s]
        return
    dying, wide_share, later, d = work[-1], work[-2], work[-3], work[3 * slices]
    for width in range(1, 3 if slices > 1 else 2):
        base, sign = (1.0, -1.0) if width == 1 else (0.0, 1.0)
        for s in range(n):
            later[s] = fates[0, s] * d_fates[0, s]
        for start in range(slices - width, -1, -width):
            row = 2 * (start if width == 1 else slices + start // 2)
            per_hazard, bend = work[row], work[row + 1]
            for s in range(n):
                dying[s] = 0.0
            for k in range(causes):
                for q in range(start, start + width):
                    _add_product(dying, times[k], d_fates[1 + k], hazards[k * slices + q], n)
            for k in range(causes):
                for s in range(n):
                    slope = per_hazard[s] * d_fates[1 + k, s] + dying[s] * bend[s] - later[s]
                    d[s] = (base + sign * wide_share[s]) * slope
                for q in range(start, start + width):
                    _add(d_hazards[k * slices + q], times[k], d, n)
                    _add_product(d_times[k], 1.0, d, hazards[k * slices + q], n)
            _add_product(later, 1.0, dying, per_hazard, n)


@vectorised
def _add(total: Array, factor: float, values: Array, n: int) -> None:
    for s in range(n):
        total[s] += factor * values[s]


@vectorised
def _add_product(total: Array, factor: float, one: Array, other: Array, n: int) -> None:
    for s in range(n):
        total[s] += factor * one[s] * other[s]
