"""Competing risks within one interval, from cumulative hazards alone.

In each slice of the interval, the deaths are shared out in proportion to the causes' hazards.
That is exact for hazards of one shape, and otherwise off by a term in 1 / slices², which
Richardson extrapolation against slices twice as wide takes out. The chances always sum to 1.
"""

import numpy as np

from simlab.support.arrays import Array
from simlab.support.jit import kernel


@kernel
def compete(steps: Array) -> tuple[Array, Array, Array]:
    """From (causes, rows, slices) of summed hazard: survival (rows), death (causes, rows).

    Also returns, for `compete_adjoint`, the weight that each row gave to the wider slices.
    """
    causes, rows, slices = steps.shape
    survival, death, weight = np.empty(rows), np.zeros((causes, rows)), np.zeros(rows)
    wide = np.empty(causes)
    for row in range(rows):
        survival[row] = _share_out(steps[:, row], 1, death[:, row])
        if slices > 1:
            wide[:] = 0.0
            _share_out(steps[:, row], 2, wide)
            weight[row] = -1 / 3
            for k in range(causes):
                if wide[k] > 4 * death[k, row]:  # absurd hazards: stay positive
                    weight[row] = 0.0
            for k in range(causes):
                death[k, row] += weight[row] * (wide[k] - death[k, row])
    return survival, death, weight


@kernel
def _share_out(steps: Array, width: int, death: Array) -> float:
    alive = 1.0
    for start in range(0, steps.shape[1], width):
        total = _total(steps, start, width)
        per_hazard = -np.expm1(-total) / total
        for k in range(len(death)):
            for q in range(start, start + width):
                death[k] += alive * per_hazard * steps[k, q]
        alive *= np.exp(-total)
    return alive


@kernel
def _total(steps: Array, start: int, width: int) -> float:
    total = 1e-150
    for k in range(steps.shape[0]):
        for q in range(start, start + width):
            total += steps[k, q]
    return total


@kernel
def compete_adjoint(steps: Array, weight: Array, d_survival: Array, d_death: Array) -> Array:
    """The derivative with respect to `steps`, from those with respect to survival and death."""
    causes, rows, slices = steps.shape
    d_steps, alive = np.zeros_like(steps), np.empty(slices + 1)
    for row in range(rows):
        for width in range(1, 3 if weight[row] else 2):
            share = 1 - weight[row] if width == 1 else weight[row]
            alive[0] = 1.0
            for start in range(0, slices, width):
                alive[start + width] = alive[start] * np.exp(-_total(steps[:, row], start, width))
            # All that depends on getting through the present slice, times its derivative.
            later = alive[slices] * d_survival[row]
            for start in range(slices - width, -1, -width):
                total = _total(steps[:, row], start, width)
                per_hazard = -np.expm1(-total) / total
                bend = (np.exp(-total) - per_hazard) / total if total > 1e-5 else total / 3 - 0.5
                dying = 0.0
                for k in range(causes):
                    for q in range(start, start + width):
                        dying += alive[start] * d_death[k, row] * steps[k, row, q]
                for k in range(causes):
                    direct = alive[start] * per_hazard * d_death[k, row]
                    for q in range(start, start + width):
                        d_steps[k, row, q] += share * (direct + dying * bend - later)
                later += dying * per_hazard
    return d_steps
