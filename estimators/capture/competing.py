"""Competing risks within one interval, from cumulative hazards alone.

In each slice of the interval, the deaths are shared out in proportion to the causes' hazards.
That is exact for hazards of one shape, and otherwise off by a term in 1 / slices², which
Richardson extrapolation against slices twice as wide takes out. The chances always sum to 1.

`share_out` does this with the rows on the last axis, so that it runs on many of them at once.
"""

import numpy as np

from simlab.support.arrays import Array
from simlab.support.jit import kernel
from simlab.support.vector_maths import decay, vectorised


@kernel
def compete(steps: Array) -> tuple[Array, Array, Array]:
    """From (causes, rows, slices) of summed hazard: survival (rows), death (causes, rows).

    Also returns its working, for `compete_adjoint`.
    """
    causes, rows, slices = steps.shape
    kept = np.empty((causes * slices + 1 + causes + working_space(causes, slices), rows))
    hazards, fates, work = _parts(kept, causes, slices)
    for k in range(causes):
        for row in range(rows):
            for q in range(slices):
                hazards[k * slices + q, row] = steps[k, row, q]
    share_out(hazards, np.ones(causes), rows, fates, work)
    return fates[0], fates[1:], kept


@kernel
def compete_adjoint(steps: Array, kept: Array, d_survival: Array, d_death: Array) -> Array:
    """The derivative with respect to `steps`, from those with respect to survival and death."""
    causes, rows, slices = steps.shape
    hazards, fates, work = _parts(kept, causes, slices)
    d_fates, d_hazards = np.empty(fates.shape), np.zeros(hazards.shape)
    for row in range(rows):
        d_fates[0, row] = d_survival[row]
        for k in range(causes):
            d_fates[1 + k, row] = d_death[k, row]
    adjoints = d_fates, d_hazards, np.zeros((causes, rows))
    share_out_adjoint(hazards, np.ones(causes), rows, fates, work, *adjoints)
    d_steps = np.empty(steps.shape)
    for k in range(causes):
        for row in range(rows):
            for q in range(slices):
                d_steps[k, row, q] = d_hazards[k * slices + q, row]
    return d_steps


@kernel
def _parts(kept: Array, causes: int, slices: int) -> tuple[Array, Array, Array]:
    fates, work = causes * slices, causes * slices + 1 + causes
    return kept[:fates], kept[fates:work], kept[work:]


@kernel
def working_space(causes: int, slices: int) -> int:
    return 3 * slices + causes + 3


@vectorised
def share_out(hazards: Array, times: Array, n: int, fates: Array, work: Array) -> None:
    """Fill `fates` (1 + causes, rows): survival, then death by each cause.

    `hazards` is (causes × slices, rows), and `times` multiplies each cause's. Only the first `n`
    rows are in use. `work` is (`working_space`, rows), and keeps what the adjoint needs.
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
def share_out_adjoint(
    hazards: Array,
    times: Array,
    n: int,
    fates: Array,
    work: Array,
    d_fates: Array,
    d_hazards: Array,
    d_times: Array,
) -> None:
    """Add to `d_hazards` and to `d_times` (causes, rows)."""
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
