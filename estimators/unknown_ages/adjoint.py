"""The gradient of the likelihood in `kernel.py`: each of its steps, taken in reverse."""

import numpy as np

from estimators.capture.competing import share_out_adjoint
from estimators.unknown_ages.kernel import (
    CAUGHT,
    DIED,
    REPORTED,
    ROOT,
    SURVIVED,
    TINY,
    UNREPORTED,
    VANISHED,
    Tables,
    Tree,
    Work,
    event_line,
    forward,
    node,
    reach_of,
)
from simlab.support.arrays import Array
from simlab.support.vector_maths import vectorised


@vectorised
def gradient(
    tree: Tree, strata: tuple[int, int], tables: Tables, work: Work, d_work: Work, slopes: Tables
) -> float:
    """The log-likelihood of a range of strata. Its derivatives are added to `slopes`."""
    _, _, fates, unmarked, _, chi, store, chance, divisor = work
    _, _, d_fates, d_unmarked, _, d_chi, d_store, _, _ = d_work
    chances, d_chances, fate_at, nodes = tables.chances, slopes.chances, tree.fate_at, tree.nodes
    survival, d_survival = fates[SURVIVED], d_fates[SURVIVED]
    caught, d_caught = chances[CAUGHT], d_chances[CAUGHT]
    width, depletion, total = tree.entry_ages, 0.0 if tree.conditional else 1.0, 0.0
    for g in range(*strata):
        forward(tree, g, tables, work)
        chance_at, d_marked = tree.chance_at[g], 0.0
        since, youngest, oldest, watched = reach_of(tree.reach, g)
        _, _, _, size, place, _ = node(nodes, tree.bounds[g + 1, 0] - 1)
        for j in range(place + size):
            d_store[j] = 0.0
        for part in (d_fates, d_unmarked, d_chi):
            for row in range(len(part)):
                for j in range(part.shape[1]):
                    part[row, j] = 0.0

        for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
            total += tree.animals[i] * np.log(chance[i] / divisor[i])
            weight = min(tree.animals[i] / chance[i], 1 / TINY)
            for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
                _, t, low, size, place, _ = node(nodes, tree.leaves[leaf, 0])
                ending, values, d_values = tree.leaves[leaf, 1], store[place:], d_store[place:]
                row, f = t if ending == VANISHED else len(chi) - 1, fate_at[t] + low
                ends = fates[ending, f:] if ending >= 0 else chi[row, low:]
                d_ends = d_fates[ending, f:] if ending >= 0 else d_chi[row, low:]
                for j in range(size):
                    d_values[j] += weight * ends[j]
                    d_ends[j] += weight * values[j]
            _, _, _, size, place, _ = node(nodes, tree.patterns[i, 0])
            d_marked -= depletion * tree.animals[i] / divisor[i]
            for j in range(size if tree.conditional else 0):
                d_store[place + j] -= tree.animals[i] / divisor[i]

        for n in range(tree.bounds[g + 1, 0] - 1, tree.bounds[g, 0] - 1, -1):
            parent, t, low, size, place, event = node(nodes, n)
            c, d_values = chance_at[t] + low, d_store[place:]
            if parent != ROOT:
                f, up, (base, sign) = fate_at[t - 1] + low - 1, nodes[parent, 4], event_line(event)
                factors = store[up:], survival[f:], caught[c:]
                adjoints = d_store[up:], d_survival[f:], d_caught[c:]
                _pull_product(d_values, size, base, sign, *factors, *adjoints)
                continue
            for j in range(size if depletion or size > 1 else 0):
                d_unmarked[t, low + j] += d_values[j] * (chances[event, c + j] if depletion else 1)
                d_chances[event, c + j] += d_values[j] * unmarked[t, low + j] * depletion

        for t in range(since, tree.occasions - 1):
            low = max(youngest + t, 0)
            f, c, size = fate_at[t] + low, chance_at[t + 1] + low + 1, oldest + t + 1 - low
            d_now, d_lost = d_chi[t, low:], d_fates[UNREPORTED, f:]
            for j in range(size):
                d_lost[j] += d_now[j]
            factors = chi[t + 1, low + 1 :], survival[f:], caught[c:]
            adjoints = d_chi[t + 1, low + 1 :], d_survival[f:], d_caught[c:]
            _pull_product(d_now, size, 1.0, -1.0, *factors, *adjoints)
        for t in range(watched - 1, -1, -1):
            factors = now, _, p = unmarked[t], survival[fate_at[t] :], caught[chance_at[t] :]
            d_now, d_p = d_unmarked[t], d_caught[chance_at[t] :]
            for a in range(width):
                d_now[a] += d_marked * p[a]
                d_p[a] += d_marked * now[a]
            if t + 1 < watched:
                d_later, adjoints = d_unmarked[t + 1, 1:], (d_now, d_survival[fate_at[t] :], d_p)
                _pull_product(d_later, width - 1, 1.0, -depletion, *factors, *adjoints)
            slopes.growth[0] += t * d_now[0] * now[0]
        d, shrinking = 0.0, np.exp(-tables.growth[0])
        for a in range(width - 1 if watched else 0, 0, -1):
            d += d_unmarked[0, a]
            slopes.growth[0] -= d * unmarked[0, a]
            d_survival[a - 1] += d * unmarked[0, a - 1] * shrinking
            d *= survival[a - 1] * shrinking
        _fates_adjoint(tree.table[g], g, tables, work, d_work, slopes)
    return total


@vectorised
def _pull_product(
    d: Array,
    size: int,
    base: float,
    sign: float,
    alive: Array,
    phi: Array,
    p: Array,
    d_alive: Array,
    d_phi: Array,
    d_p: Array,
) -> None:
    """Hand on `d`, the derivative by alive × φ × (base + sign × p), to the three factors."""
    for j in range(size):
        d_alive[j] += d[j] * phi[j] * (base + sign * p[j])
    for j in range(size):
        d_phi[j] += d[j] * alive[j] * (base + sign * p[j])
        d_p[j] += d[j] * alive[j] * phi[j] * sign


@vectorised
def _fates_adjoint(
    table: int, g: int, tables: Tables, work: Work, d_work: Work, slopes: Tables
) -> None:
    hazards, recovery, times = tables.hazards[table], tables.recovery[table], tables.times[g]
    d_fates, d_risks, d_times = d_work.fates, d_work.risks, d_work.competing
    cells = hazards.shape[1]
    for c in range(cells):
        d_risks[0, c] = d_fates[SURVIVED, c]
    for k in range(len(times)):
        for c in range(cells):
            d_risks[1 + k, c], d_times[k, c] = d_fates[DIED, c] + d_fates[UNREPORTED, c], 0.0
        for c in range(cells if k < len(recovery) else 0):
            d_reported = d_fates[REPORTED + k, c] - d_fates[UNREPORTED, c]
            d_risks[1 + k, c] += d_reported * recovery[k, c]
            slopes.recovery[table, k, c] += d_reported * work.risks[1 + k, c]
    adjoints = d_risks, slopes.hazards[table], d_times
    share_out_adjoint(hazards, times, cells, work.risks, work.competing, *adjoints)
    for k in range(len(times)):
        total = 0.0
        for c in range(cells):
            total += d_times[k, c]
        slopes.times[g, k] += total
