"""The likelihood of histories whose birth and death are summed out, and their exact conditionals.

With survival φ and detection p by occasion t and age a, the unmarked animals on offer are

    N[t, 0] = exp(growth t),    N[t + 1, a + 1] = N[t, a] (1 - p[t, a]) φ[t, a],

and N[0, a] is the stable age distribution. A history that starts on occasion f has probability

    Σ over ages a of  N[f, a] p[f, a] P(the rest of it | a)  /  Σ over t and a of  N[t, a] p[t, a].

Conditional on first capture, N is not depleted, p drops out, and both sums run over the ages that
the animal may have had. Histories that begin alike share a path in a tree, whose nodes each hold
one number for every possible age.
"""

from typing import NamedTuple

import numpy as np

from simlab.support.arrays import Array
from simlab.support.jit import kernel

SURVIVED, DIED, UNREPORTED, REPORTED = range(4)
"""The rows of `fates`: an interval's outcomes. There is a `REPORTED` row for each cause."""
VANISHED, LEFT = -1, -2
"""Endings beside those rows: never met again, or no longer followed."""
CAUGHT, UNAGED, AGED = range(3)
"""The rows of `chances`: of being caught; and so while not, or while, known from youth."""
COUNTED, SEEN, MISSED = range(3)
"""What a node adds to its parent besides survival. `COUNTED` sightings are in the tally."""
ROOT = -1
_TINY = 1e-300
_NEGLIGIBLE = 1e-7


class Tree(NamedTuple):
    """Patterns of history, sorted by stratum. Ages count steps along the stratum's grid.

    Attributes:
        fate_at, chance_at: (strata, occasions): where age 0 stands in `fates` and in `chances`.
            Their occasions may run on past the study's.
        bounds: (strata + 1, 2): each stratum's first node and first pattern.
        nodes: (nodes, 6): parent, occasion, youngest age, number of ages, place in the stratum's
            store of values, and event. A root's event is its row of `chances`.
        patterns: (patterns + 1, 2): root and first leaf.
        leaves: (leaves, 2): node and ending. A pattern's probability is the sum over its leaves.
        animals: How many have each pattern.
        tally: (cells, 3): a cell of `chances`, and how often animals were seen and missed there.
        entry_ages, ages, store: The lengths of N, of the grid, and of the largest store.
    """

    fate_at: Array
    chance_at: Array
    bounds: Array
    nodes: Array
    patterns: Array
    leaves: Array
    animals: Array
    tally: Array
    occasions: int
    entry_ages: int
    ages: int
    store: int
    conditional: bool


@kernel
def _workspace(tree: Tree) -> tuple[Array, Array, Array]:
    """Room for N, for χ (the chance of never being met again) and for the nodes' values."""
    unmarked = np.zeros((tree.occasions, tree.entry_ages))
    return unmarked, np.ones((tree.fate_at.shape[1], tree.ages)), np.zeros(tree.store)


@kernel
def _forward(
    tree: Tree,
    g: int,
    fates: Array,
    chances: Array,
    growth: float,
    work: tuple[Array, Array, Array],
    chance: Array,
    divisor: Array,
) -> None:
    """Fill `work` for stratum g, and the numerator and denominator of each of its patterns."""
    unmarked, chi, store = work
    fate_at, chance_at, nodes = tree.fate_at[g], tree.chance_at[g], tree.nodes
    width, depletion = tree.entry_ages, 0.0 if tree.conditional else 1.0
    alive, ratio, marked = 1.0, np.exp(growth), 0.0
    for a in range(width):
        unmarked[0, a] = alive
        alive *= fates[SURVIVED, fate_at[0] + a] / ratio
    for t in range(tree.occasions):
        now, p = unmarked[t], chances[CAUGHT, chance_at[t] :]
        for a in range(width):
            marked += now[a] * p[a]
        if t + 1 < tree.occasions:
            unmarked[t + 1, 0] = now[0] * ratio
            later, phi = unmarked[t + 1, 1:], fates[SURVIVED, fate_at[t] :]
            for a in range(width - 1):
                later[a] = now[a] * (1 - depletion * p[a]) * phi[a]
    for t in range(tree.occasions - 2, -1, -1):
        now, later, p = chi[t], chi[t + 1, 1:], chances[CAUGHT, chance_at[t + 1] + 1 :]
        phi, lost = fates[SURVIVED, fate_at[t] :], fates[UNREPORTED, fate_at[t] :]
        for a in range(min(width + t, tree.ages - 1)):
            now[a] = lost[a] + phi[a] * (1 - p[a]) * later[a]

    for n in range(tree.bounds[g, 0], tree.bounds[g + 1, 0]):
        parent, t, low, size, place, event = _node(nodes, n)
        values = store[place:]
        if parent == ROOT:
            now, p = unmarked[t, low:], chances[event, chance_at[t] + low :]
            for j in range(size):
                values[j] = now[j] * p[j] if depletion else now[j] if size > 1 else 1.0
        else:
            before, phi = store[nodes[parent, 4] :], fates[SURVIVED, fate_at[t - 1] + low - 1 :]
            p, (base, sign) = chances[CAUGHT, chance_at[t] + low :], _line(event)
            for j in range(size):
                values[j] = before[j] * phi[j] * (base + sign * p[j])

    for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
        total = _TINY
        for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
            _, t, low, size, place, _ = _node(nodes, tree.leaves[leaf, 0])
            values, ends = store[place:], _ending(tree.leaves[leaf, 1], fates, fate_at, chi, t, low)
            for j in range(size):
                total += values[j] * ends[j]
        if tree.conditional:
            _, _, _, size, place, _ = _node(nodes, tree.patterns[i, 0])
            marked = 0.0
            for j in range(size):
                marked += store[place + j]
        chance[i], divisor[i] = total, marked + _TINY**0.5


@kernel
def _node(nodes: Array, n: int) -> tuple[int, int, int, int, int, int]:
    return nodes[n, 0], nodes[n, 1], nodes[n, 2], nodes[n, 3], nodes[n, 4], nodes[n, 5]


@kernel
def _line(event: int) -> tuple[float, float]:
    """An event's chance is base + sign * p."""
    return 0.0 if event == SEEN else 1.0, 1.0 if event == SEEN else -1.0 if event == MISSED else 0.0


@kernel
def _ending(ending: int, fates: Array, fate_at: Array, chi: Array, t: int, low: int) -> Array:
    """The ending's chances from age `low` on. The last row of χ is all ones."""
    if ending >= 0:
        return fates[ending, fate_at[t] + low :]
    return chi[t if ending == VANISHED else len(chi) - 1, low:]


@kernel
def logliks(tree: Tree, fates: Array, chances: Array, growth: Array) -> tuple[Array, Array]:
    """For each draw on the first axis: each pattern's log-probability, and the tally's total."""
    draws, work = len(growth), _workspace(tree)
    logs, tallied = np.empty((draws, len(tree.animals))), np.zeros(draws)
    chance, divisor = np.empty(len(tree.animals)), np.empty(len(tree.animals))
    for d in range(draws):
        for g in range(len(tree.fate_at)):
            _forward(tree, g, fates[d], chances[d], growth[d], work, chance, divisor)
        for i in range(len(chance)):
            logs[d, i] = np.log(chance[i] / divisor[i])
        for c in range(len(tree.tally)):
            p = chances[d, CAUGHT, int(tree.tally[c, 0])]
            tallied[d] += tree.tally[c, 1] * np.log(p + _TINY)
            tallied[d] += tree.tally[c, 2] * np.log(1 - p + _TINY)
    return logs, tallied


@kernel
def gradient(tree: Tree, fates: Array, chances: Array, growth: float) -> tuple[Array, Array, float]:
    """The log-likelihood's derivatives with respect to `fates`, `chances` and `growth`."""
    work, d_work = _workspace(tree), _workspace(tree)
    (unmarked, chi, store), (d_unmarked, d_chi, d_store) = work, d_work
    d_fates, d_chances, d_growth = np.zeros(fates.shape), np.zeros(chances.shape), 0.0
    chance, divisor = np.empty(len(tree.animals)), np.empty(len(tree.animals))
    nodes, width, depletion = tree.nodes, tree.entry_ages, 0.0 if tree.conditional else 1.0
    for g in range(len(tree.fate_at)):
        _forward(tree, g, fates, chances, growth, work, chance, divisor)
        fate_at, chance_at, d_marked = tree.fate_at[g], tree.chance_at[g], 0.0
        d_unmarked.fill(0.0)
        d_chi.fill(0.0)
        d_store.fill(0.0)
        for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
            weight = min(tree.animals[i] / chance[i], 1 / _TINY)
            for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
                _, t, low, size, place, _ = _node(nodes, tree.leaves[leaf, 0])
                ends = _ending(tree.leaves[leaf, 1], fates, fate_at, chi, t, low)
                d_ends = _ending(tree.leaves[leaf, 1], d_fates, fate_at, d_chi, t, low)
                for j in range(size):
                    d_store[place + j] += weight * ends[j]
                    d_ends[j] += weight * store[place + j]
            _, _, _, size, place, _ = _node(nodes, tree.patterns[i, 0])
            d_marked -= depletion * tree.animals[i] / divisor[i]
            for j in range(size if tree.conditional else 0):
                d_store[place + j] -= tree.animals[i] / divisor[i]

        for n in range(tree.bounds[g + 1, 0] - 1, tree.bounds[g, 0] - 1, -1):
            parent, t, low, size, place, event = _node(nodes, n)
            c, (base, sign) = chance_at[t] + low, _line(event)
            for j in range(size):
                d = d_store[place + j]
                if parent != ROOT:
                    f, before = fate_at[t - 1] + low - 1 + j, nodes[parent, 4] + j
                    met = base + sign * chances[CAUGHT, c + j]
                    d_store[before] += d * fates[SURVIVED, f] * met
                    d_fates[SURVIVED, f] += d * store[before] * met
                    d_chances[CAUGHT, c + j] += d * store[before] * fates[SURVIVED, f] * sign
                elif depletion:
                    d_unmarked[t, low + j] += d * chances[event, c + j]
                    d_chances[event, c + j] += d * unmarked[t, low + j]
                elif size > 1:
                    d_unmarked[t, low + j] += d

        for t in range(tree.occasions - 1):
            for a in range(min(width + t, tree.ages - 1)):
                f, c, d = fate_at[t] + a, chance_at[t + 1] + a + 1, d_chi[t, a]
                d_fates[UNREPORTED, f] += d
                d_fates[SURVIVED, f] += d * (1 - chances[CAUGHT, c]) * chi[t + 1, a + 1]
                d_chances[CAUGHT, c] -= d * fates[SURVIVED, f] * chi[t + 1, a + 1]
                d_chi[t + 1, a + 1] += d * fates[SURVIVED, f] * (1 - chances[CAUGHT, c])
        for t in range(tree.occasions - 1, -1, -1):
            for a in range(width):
                f, c = fate_at[t] + a, chance_at[t] + a
                d = d_unmarked[t + 1, a + 1] if t + 1 < tree.occasions and a + 1 < width else 0.0
                free, phi = 1 - depletion * chances[CAUGHT, c], fates[SURVIVED, f]
                d_unmarked[t, a] += d_marked * chances[CAUGHT, c] + d * free * phi
                d_chances[CAUGHT, c] += unmarked[t, a] * (d_marked - depletion * d * phi)
                d_fates[SURVIVED, f] += d * unmarked[t, a] * free
            d_growth += t * d_unmarked[t, 0] * unmarked[t, 0]
        d, ratio = 0.0, np.exp(growth)
        for a in range(width - 1, 0, -1):
            d += d_unmarked[0, a]
            d_growth -= d * unmarked[0, a]
            d_fates[SURVIVED, fate_at[0] + a - 1] += d * unmarked[0, a - 1] / ratio
            d *= fates[SURVIVED, fate_at[0] + a - 1] / ratio

    for row in range(len(tree.tally)):
        c = int(tree.tally[row, 0])
        d_chances[CAUGHT, c] += tree.tally[row, 1] / (chances[CAUGHT, c] + _TINY**0.5)
        d_chances[CAUGHT, c] -= tree.tally[row, 2] / (1 - chances[CAUGHT, c] + _TINY**0.5)
    return d_fates, d_chances, d_growth


@kernel
def impute(tree: Tree, fates: Array, chances: Array, growth: Array, masses: Array) -> None:
    """Add each draw's exact conditionals to `masses` (3, patterns, steps).

    They are those of the age at marking, of the steps from marking to the interval of death, and
    of the age at its start. Whoever outlives the grid dies at its end.
    """
    work, last = _workspace(tree), tree.fate_at.shape[1] - 1
    chance, divisor = np.empty(len(tree.animals)), np.empty(len(tree.animals))
    for d in range(len(growth)):
        fate, caught = fates[d], chances[d, CAUGHT]
        for g in range(len(tree.fate_at)):
            _forward(tree, g, fate, chances[d], growth[d], work, chance, divisor)
            fate_at, chance_at = tree.fate_at[g], tree.chance_at[g]
            for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
                first = tree.nodes[tree.patterns[i, 0], 1]
                for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
                    _, end, low, size, place, _ = _node(tree.nodes, tree.leaves[leaf, 0])
                    ending = tree.leaves[leaf, 1]
                    for j in range(size):
                        alive, t, a = work[2][place + j] / chance[i], end, low + j
                        while alive > _NEGLIGIBLE:
                            f = fate_at[min(t, last)] + a
                            watched = ending == VANISHED and t < tree.occasions - 1
                            row = ending if ending >= 0 else UNREPORTED if watched else DIED
                            dying = alive * (fate[row, f] if a < tree.ages - 1 else 1.0)
                            masses[0, i, a - t + first] += dying
                            masses[1, i, t - first] += dying
                            masses[2, i, a] += dying
                            if ending >= 0 or a == tree.ages - 1:
                                break
                            t, a = t + 1, a + 1
                            alive *= fate[SURVIVED, f]
                            alive *= 1 - caught[chance_at[t] + a] if watched else 1.0
