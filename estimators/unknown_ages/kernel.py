"""The likelihood of histories whose birth and death are summed out, and their exact conditionals.

With survival φ and detection p by occasion t and age a, the unmarked animals on offer are

    N[t, 0] = exp(growth t),    N[t + 1, a + 1] = N[t, a] (1 - p[t, a]) φ[t, a],

and N[0, a] is the stable age distribution. A history that starts on occasion f has probability

    Σ over ages a of  N[f, a] p[f, a] P(the rest of it | a)  /  Σ over t and a of  N[t, a] p[t, a].

Conditional on first capture, N is not depleted, p drops out, and both sums run over the ages that
the animal may have had. Histories that begin alike share a path in a tree, whose nodes each hold
one number for every possible age.

Strata share their tables of hazards as far as they can. A covariate such as body mass makes each
animal a stratum, whose hazards are those of a shared table times factors of its own.
"""

from typing import NamedTuple

import numpy as np

from estimators.capture.competing import share_out, working_space
from simlab.support.arrays import Array
from simlab.support.vector_maths import vectorised

SURVIVED, DIED, UNREPORTED, REPORTED = range(4)
"""The rows of `fates`: an interval's outcomes. There is a `REPORTED` row for each cause."""
VANISHED, LEFT = -1, -2
"""Endings beside those rows: never met again, or no longer followed."""
CAUGHT, UNAGED, AGED = range(3)
"""The rows of `chances`: of being caught; and so while not, or while, known from youth."""
COUNTED, SEEN, MISSED = range(3)
"""What a node adds to its parent besides survival. `COUNTED` sightings are in the tally."""
ROOT = -1
TINY = 1e-300


class Tree(NamedTuple):
    """Patterns of history, sorted by stratum. Ages count steps along the stratum's grid.

    Attributes:
        table: (strata): its table of hazards and recovery.
        fate_at: (occasions): where age 0 stands in such a table, and in a stratum's `fates`.
        chance_at: (strata, occasions): where it stands in `chances`. These occasions may run on
            past the study's.
        reach: (strata, 4): χ is needed from this occasion on, where age less occasion is from this
            to this; and N on this many occasions.
        bounds: (strata + 1, 2): each stratum's first node and first pattern.
        nodes: (nodes, 6): parent, occasion, youngest age, number of ages, place in the stratum's
            store of values, and event. A root's event is its row of `chances`.
        patterns: (patterns + 1, 2): root and first leaf.
        leaves: (leaves, 2): node and ending. A pattern's probability is the sum over its leaves.
        animals: How many have each pattern.
        tally: (cells, 3): a cell of `chances`, and how often animals were seen and missed there.
        entry_ages, ages, store: The lengths of N, of the grid, and of the largest store.
    """

    table: Array
    fate_at: Array
    chance_at: Array
    reach: Array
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


class Tables(NamedTuple):
    """The model's values. Where a kernel takes many draws, they are a further first axis."""

    hazards: Array  # (tables, causes × slices, cells), summed over each slice
    recovery: Array  # (tables, recovered causes, cells)
    times: Array  # (strata, causes): what multiplies each stratum's hazards
    chances: Array  # (3, cells)
    growth: Array  # (1), a step


class Work(NamedTuple):
    """Room for one stratum."""

    risks: Array  # (1 + causes, cells): survival, and death by each cause
    competing: Array
    fates: Array  # (3 + recovered causes, cells)
    unmarked: Array  # N
    lasting: Array  # (2, entry ages): see `logliks`
    chi: Array  # the chance of never being met again; its last rows stay 1
    store: Array  # the nodes' values
    chance: Array  # (patterns): the numerator
    divisor: Array

    @classmethod
    def for_(cls, tree: Tree, tables: Tables) -> "Work":
        causes, (columns, cells) = tables.times.shape[-1], tables.hazards.shape[-2:]
        return cls(
            np.zeros((1 + causes, cells)),
            np.zeros((working_space(causes, columns // causes), cells)),
            np.zeros((REPORTED + tables.recovery.shape[-2], cells)),
            np.zeros((tree.occasions, tree.entry_ages)),
            np.ones((2, tree.entry_ages)),
            np.ones((len(tree.fate_at), tree.ages)),
            np.zeros(tree.store),
            *np.zeros((2, len(tree.animals))),
        )


@vectorised
def logliks(tree: Tree, draws: Tables, work: Work, logs: Array) -> None:
    """Fill `logs` (draws, patterns) with each pattern's log-probability.

    Where mortality is the same every year, N is the chance of lasting to each age, times the N of
    animals that never die. Strata that are caught alike share the second, and its sum over time.
    """
    unmarked, lasting, caught_at = work.unmarked, work.lasting[0], work.lasting[1]
    hazards, recovery, times, chances, growth = draws
    for d in range(len(logs)):
        tables = Tables(hazards[d], recovery[d], times[d], chances[d], growth[d])
        caught, shared_by = tables.chances[CAUGHT], -1
        for g in range(len(tree.table)):
            if tree.fate_at[-1]:
                forward(tree, g, tables, work)
                continue
            if tree.chance_at[g, 0] != shared_by:
                shared_by = tree.chance_at[g, 0]
                for a in range(tree.entry_ages):
                    lasting[a], caught_at[a] = 1.0, 0.0
                _on_offer(tree, g, tree.occasions, lasting, tables, unmarked)
                for t in range(tree.occasions):
                    for a in range(tree.entry_ages):
                        caught_at[a] += unmarked[t, a] * caught[tree.chance_at[g, t] + a]
            _fates(tree.table[g], g, tables, work)
            alive, marked = 1.0, 0.0
            for a in range(tree.entry_ages):
                lasting[a], marked = alive, marked + alive * caught_at[a]
                alive *= work.fates[SURVIVED, a]
            _histories(tree, g, tables.chances, marked, work)
        for i in range(logs.shape[1]):
            logs[d, i] = np.log(work.chance[i] / work.divisor[i])


@vectorised
def forward(tree: Tree, g: int, tables: Tables, work: Work) -> None:
    """Fill `work` for stratum g, with the numerator and denominator of each of its patterns."""
    _fates(tree.table[g], g, tables, work)
    marked = _on_offer(tree, g, tree.reach[g, 3], work.fates[SURVIVED], tables, work.unmarked)
    _histories(tree, g, tables.chances, marked, work)


@vectorised
def _on_offer(
    tree: Tree, g: int, occasions: int, survival: Array, tables: Tables, unmarked: Array
) -> float:
    """Fill in N on the first `occasions`, and return how many of them are marked."""
    width, depletion = tree.entry_ages, 0.0 if tree.conditional else 1.0
    alive, ratio, marked = 1.0, np.exp(tables.growth[0]), 0.0
    shrinking = 1 / ratio
    for a in range(width if occasions else 0):
        unmarked[0, a] = alive
        alive *= survival[a] * shrinking
    for t in range(occasions):
        now, p = unmarked[t], tables.chances[CAUGHT, tree.chance_at[g, t] :]
        for a in range(width):
            marked += now[a] * p[a]
        if t + 1 < occasions:
            unmarked[t + 1, 0] = now[0] * ratio
            later, phi = unmarked[t + 1, 1:], survival[tree.fate_at[t] :]
            for a in range(width - 1):
                later[a] = now[a] * (1 - depletion * p[a]) * phi[a]
    return marked


@vectorised
def _histories(tree: Tree, g: int, chances: Array, marked: float, work: Work) -> None:
    _, _, fates, unmarked, lasting, chi, store, chance, divisor = work
    fate_at, chance_at, nodes = tree.fate_at, tree.chance_at[g], tree.nodes
    survival, caught = fates[SURVIVED], chances[CAUGHT]
    since, youngest, oldest, _ = reach_of(tree.reach, g)
    for t in range(tree.occasions - 2, since - 1, -1):
        low = max(youngest + t, 0)
        now, later, p = chi[t, low:], chi[t + 1, low + 1 :], caught[chance_at[t + 1] + low + 1 :]
        phi, lost = survival[fate_at[t] + low :], fates[UNREPORTED, fate_at[t] + low :]
        for j in range(oldest + t + 1 - low):
            now[j] = lost[j] + phi[j] * (1 - p[j]) * later[j]

    for n in range(tree.bounds[g, 0], tree.bounds[g + 1, 0]):
        parent, t, low, size, place, event = node(nodes, n)
        values = store[place:]
        if parent == ROOT:
            now, p = unmarked[t, low:], chances[event, chance_at[t] + low :]
            lasted = lasting[0, low:]
            for j in range(size):
                on_offer = now[j] * lasted[j]
                values[j] = (on_offer if size > 1 else 1.0) if tree.conditional else on_offer * p[j]
        else:
            before, phi = store[nodes[parent, 4] :], survival[fate_at[t - 1] + low - 1 :]
            p, (base, sign) = caught[chance_at[t] + low :], event_line(event)
            for j in range(size):
                values[j] = before[j] * phi[j] * (base + sign * p[j])

    for i in range(tree.bounds[g, 1], tree.bounds[g + 1, 1]):
        total = 0.0
        for leaf in range(tree.patterns[i, 1], tree.patterns[i + 1, 1]):
            _, t, low, size, place, _ = node(nodes, tree.leaves[leaf, 0])
            ending, values = tree.leaves[leaf, 1], store[place:]
            row = t if ending == VANISHED else len(chi) - 1
            ends = fates[ending, fate_at[t] + low :] if ending >= 0 else chi[row, low:]
            for j in range(size):
                total += values[j] * ends[j]
        if tree.conditional:
            _, _, _, size, place, _ = node(nodes, tree.patterns[i, 0])
            marked = 0.0
            for j in range(size):
                marked += store[place + j]
        chance[i], divisor[i] = total + TINY, marked + TINY**0.5


@vectorised
def _fates(table: int, g: int, tables: Tables, work: Work) -> None:
    hazards, recovery, times = tables.hazards[table], tables.recovery[table], tables.times[g]
    risks, fates, cells = work.risks, work.fates, hazards.shape[1]
    share_out(hazards, times, cells, risks, work.competing)
    for c in range(cells):
        fates[SURVIVED, c], fates[DIED, c], fates[UNREPORTED, c] = risks[0, c], 0.0, 0.0
    for k in range(len(times)):
        death = risks[1 + k]
        for c in range(cells):
            fates[DIED, c] += death[c]
            fates[UNREPORTED, c] += death[c] * (1 - recovery[k, c] if k < len(recovery) else 1.0)
        for c in range(cells if k < len(recovery) else 0):
            fates[REPORTED + k, c] = death[c] * recovery[k, c]


@vectorised
def node(nodes: Array, n: int) -> tuple[int, int, int, int, int, int]:
    return nodes[n, 0], nodes[n, 1], nodes[n, 2], nodes[n, 3], nodes[n, 4], nodes[n, 5]


@vectorised
def reach_of(rows: Array, n: int) -> tuple[int, int, int, int]:
    return rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3]


@vectorised
def event_line(event: int) -> tuple[float, float]:
    """An event's chance is base + sign * p."""
    return 0.0 if event == SEEN else 1.0, 1.0 if event == SEEN else -1.0 if event == MISSED else 0.0
