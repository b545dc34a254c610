"""The Metropolis-within-Gibbs sampler of Colchero and Clark (2012), with its flaws.

Each iteration has the paper's three sections. With X the age at death, taken at the middle of its
interval, and η the occasions on which an animal was alive and missed:

a. Mortality θ, by Metropolis on  Π f(X | θ) / S(age on the first occasion | θ)  times its prior.
b. Each unknown birth and death, by Metropolis on  (1 - π)^η f(X | θ) S(X | θ of the prior).
c. Detection π, from its Beta conditional.

Section b lacks the truncation of section a, so the two are conditionals of no one posterior.
Times count occasions from 0; a death is the first occasion on which the animal is dead.
"""

import numpy as np

from simlab.support.arrays import Array
from simlab.support.jit import kernel

INFANT, DECLINE, LEVEL, INITIAL, RATE = range(5)
"""θ is Siler's law, with logs in place of all but `RATE`. Gompertz's has the last two alone."""
GROUP, FIRST, BIRTH, DEATH, EARLIEST_BIRTH, LATEST_BIRTH, EARLIEST_DEATH, LATEST_DEATH = range(8)
"""The columns of `animals`."""
DEATHS, TRUNCATED = range(2)
_REACH = 3
"""The most steps by which a birth or a death is moved at once. The paper does not say."""
_MOVES = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1) - _REACH
BETA = 0.1
"""Both parameters of the paper's prior for detection."""


@kernel
def curves(theta: Array, origin: float, step: float, logs: Array) -> None:
    """Fill `logs` (2, ages): log f in the middle of each step of age, and log S at its start."""
    infant, decline, level = np.exp(theta[INFANT]), np.exp(theta[DECLINE]), np.exp(theta[LEVEL])
    rate = max(theta[RATE], 1e-9)
    young, fade = infant * np.exp(-decline * origin), np.exp(-decline * step / 2)
    old, rise = np.exp(theta[INITIAL] + rate * origin), np.exp(rate * step / 2)
    young_share, old_share = (1 - fade) / decline, np.expm1(rate * step / 2) / rate
    total = 0.0
    for half in range(2 * logs.shape[1]):
        if half % 2:
            logs[DEATHS, half // 2] = np.log(young + level + old) - total
        else:
            logs[TRUNCATED, half // 2] = -total
        total += young * young_share + level * step / 2 + old * old_share
        young, old = young * fade if young > 1e-100 else 0.0, min(old * rise, 1e100)


@kernel
def _log_posterior(theta: Array, logs: Array, counts: Array, prior: Array) -> float:
    total = 0.0
    for age in range(logs.shape[1]):
        total += counts[DEATHS, age] * logs[DEATHS, age]
        total -= counts[TRUNCATED, age] * logs[TRUNCATED, age]
    for k in range(len(theta)):
        total -= 0.5 * ((theta[k] - prior[0, k]) / prior[1, k]) ** 2
    return total


@kernel
def run(
    state: tuple[Array, Array, Array, Array, int],
    data: tuple[Array, float, int, float, float],
    prior: Array,
    prior_ages: Array,
    jumps: Array,
    thin: int,
    random: np.random.Generator,
    out: tuple[Array, Array, Array],
) -> float:
    """Go on from `state` until `out` is full. Returns the share of proposals for θ that were taken.

    Args:
        state: θ (groups, 5); the animals; counts (groups, 2, ages) of deaths and truncations;
            the occasions missed, as one number; and how many animals have something unknown.
        data: For each occasion, the surveys before it; the sightings; whether an animal can be
            seen at the first age; that age; and the years between occasions.
        prior: (2, 5): means and standard deviations.
        prior_ages: log S in the middle of each step of age, under the prior.
        jumps: (groups, 5, 5): a proposal adds this times standard normals.
        out: Draws of θ and of π, and the masses that `lives_table` takes.
    """
    thetas, animals, counts, missed, unknown = state
    surveys, sightings, at_once, origin, step = data
    kept_thetas, kept_detection, masses = out
    groups, ages = len(thetas), counts.shape[2]
    logs, trial_logs, trial = np.empty((groups, 2, ages)), np.empty((2, ages)), np.empty(5)
    weights, unseen, taken = np.zeros((groups, ages + 2 * _REACH)), np.empty(4 * _REACH + 1), 0
    for g in range(groups):
        curves(thetas[g], origin, step, logs[g])
    for iteration in range(len(kept_detection) * thin):
        for g in range(groups):
            for k in range(5):
                trial[k] = thetas[g, k]
            for column in range(5):
                normal = random.standard_normal() if jumps[g, column, column] else 0.0
                for k in range(column, 5):
                    trial[k] += jumps[g, k, column] * normal
            curves(trial, origin, step, trial_logs)
            gain = _log_posterior(trial, trial_logs, counts[g], prior)
            gain -= _log_posterior(thetas[g], logs[g], counts[g], prior)
            moved = trial[RATE] > 0 and gain > np.log(random.random())
            if moved:
                taken += 1
                for k in range(5):
                    thetas[g, k] = trial[k]
                curves(trial, origin, step, logs[g])
            if moved or not iteration:
                _weigh(logs[g, DEATHS], prior_ages, weights[g])

        seen = random.standard_gamma(BETA + sightings)
        detection = seen / (seen + random.standard_gamma(BETA + missed[0]) + 1e-300)
        for change in range(len(unseen)):
            unseen[change] = max(1 - detection, 1e-16) ** (change - 2 * _REACH)

        missed[0] += _move_lives(
            animals[:unknown], counts, weights, unseen, surveys, at_once, random
        )

        if (iteration + 1) % thin == 0:
            kept_detection[iteration // thin] = detection
            for g in range(groups):
                for k in range(5):
                    kept_thetas[iteration // thin, g, k] = thetas[g, k]
            for i in range(masses.shape[1]):
                first, birth, death = animals[i, FIRST], animals[i, BIRTH], animals[i, DEATH]
                masses[0, i, first - birth] += 1
                masses[1, i, death - first - 1] += 1
                masses[2, i, death - birth - 1] += 1
    return taken / (groups * len(kept_detection) * thin)


@kernel
def _move_lives(
    animals: Array,
    counts: Array,
    weights: Array,
    unseen: Array,
    surveys: Array,
    at_once: int,
    random: np.random.Generator,
) -> int:
    """Section b: offer each birth and death a move. Returns the change in Σ η.

    Nearly all the sampler's time is spent here. So indices are unsigned, which spares their
    checks, and a refused move is multiplied by 0, since a branch on it could not be predicted.
    """
    missed, occasions, at = 0, len(surveys) - 1, np.uint64
    for i in range(len(animals)):
        g, birth, death = at(animals[i, GROUP]), animals[i, BIRTH], animals[i, DEATH]
        chance = _MOVES.shape[1] * random.random()
        move = int(chance)  # and what is left of `chance` is uniform again
        born, died = birth + _MOVES[0, at(move)], death + _MOVES[1, at(move)]
        earliest, latest = animals[i, EARLIEST_BIRTH], animals[i, LATEST_BIRTH]
        born = born if at(born - earliest) <= at(latest - earliest) else birth
        earliest, latest = animals[i, EARLIEST_DEATH], animals[i, LATEST_DEATH]
        died = died if at(died - earliest) <= at(latest - earliest) else death
        age = death - birth - 1
        change = surveys[at(min(died, occasions))] - surveys[at(min(death, occasions))]
        change -= surveys[at(max(born + 1 - at_once, 0))] - surveys[at(max(birth + 1 - at_once, 0))]
        offered = weights[g, at(died - born - 1)] * unseen[at(change + 2 * _REACH)]
        taken = int((chance - move) * weights[g, at(age)] < offered)
        born, died = birth + taken * (born - birth), death + taken * (died - death)
        animals[i, BIRTH], animals[i, DEATH] = born, died
        missed += taken * change
        counts[g, DEATHS, at(age)] -= 1
        counts[g, DEATHS, at(died - born - 1)] += 1
        counts[g, TRUNCATED, at(max(-birth, 0))] -= 1
        counts[g, TRUNCATED, at(max(-born, 0))] += 1
    return missed


@kernel
def _weigh(log_density: Array, prior_ages: Array, weights: Array) -> None:
    """Section b's weight of each age at death, up to a factor. Those past the grid stay 0."""
    top = -np.inf
    for age in range(len(prior_ages)):
        top = max(top, log_density[age] + prior_ages[age])
    for age in range(len(prior_ages)):
        weights[age] = np.exp(max(log_density[age] + prior_ages[age] - top, -400.0))
