"""The data that a scenario gives on average: its expected m-array, as capture histories.

While an animal lives, where it goes and whether it is seen owe nothing to when it will die. So each
cell of the m-array is a chance of living that long (a mean over frailty) times a chance of being
met just then (a sum over the hidden classes of movement and detection).

The cells of each batch are then strung together into whole histories, with fractional counts.
These have the right m-array by age, occasion and time since marking. They do not have the right
mix of whole histories, which hidden differences between animals would shape.
"""

import numpy as np
from scipy.special import expit, softmax

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.hazards.schedule import age_grid
from simlab.scenario.causes import true_schedule
from simlab.scenario.model import Scenario
from simlab.simulation.joint import Joint
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.jit import kernel

_MOST_CELLS = 5_000_000
_NEGLIGIBLE = 1e-13
"""A share of a batch that is no more than rounding error."""


def obstacle(scenario: Scenario) -> str | None:
    """Why this scenario's expected counts cannot be worked out, if they cannot."""
    if getattr(scenario, "population", None) is not None:
        return "a breeding population has no exact expected counts"
    occasions = scenario.survey.occasions
    classes = len(scenario.emigration.class_shares) * len(scenario.detection.class_shares)
    hidden = classes * len(_own_logits(scenario)[0])
    if len(scenario.survey.batches()[0]) * occasions * max(occasions, hidden) > _MOST_CELLS:
        return "the survey has too many occasions and classes for exact expected counts"
    return None


def expected_data(scenario: Scenario) -> CaptureData:
    """Histories with fractional counts, whose m-array is the mean over all simulations."""
    if reason := obstacle(scenario):
        raise InputError(f"No expected data: {reason}. Simulate a large sample instead.")
    survey, causes = scenario.survey, scenario.recovered_causes
    marked, age, number = survey.batches()
    alive, reported = _deaths(scenario, marked, age)
    joint = Joint(scenario, survey.births(marked, age))
    at_marking, met, unmet = _meetings(scenario, joint, marked)
    met *= alive[:, None, :, None]
    # The fates of a release: met as each kind and let go, met and kept, reported dead by cause.
    fates = [met * (1 - survey.removal), met * survey.removal, unmet[..., None] * reported[:, None]]
    flows = np.ascontiguousarray(np.concatenate(fates, axis=-1))

    rows = int(np.count_nonzero(flows > _NEGLIGIBLE)) + at_marking.size * len(marked)
    sightings = np.zeros((rows, survey.occasions), np.int8)
    batch, share, ending = np.zeros(rows, np.intp), np.zeros(rows), np.full((rows, 2), NEVER)
    rows = _string_together(flows, marked, at_marking, sightings, batch, share, ending)
    sightings[:, ~survey.surveyed] = NOT_SURVEYED
    (when, fate), kinds = ending[:rows].T, len(at_marking)
    dead = fate >= 2 * kinds
    return CaptureData(
        sightings[:rows],
        count=share[:rows] * number[batch[:rows]],
        removed=(fate >= kinds) & ~dead,
        death=np.where(dead, when, NEVER),
        cause=np.where(dead, fate - 2 * kinds, NEVER),
        age=age[batch[:rows]],
        causes=causes,
        kinds=joint.kinds,
        first_interval=None if survey.first_interval == 1 else survey.first_interval,
        target=scenario.target,
    )


def _deaths(scenario: Scenario, marked: Array, age: Array) -> tuple[Array, Array]:
    """Chances of being alive (batches, occasions), and of being reported dead (..., causes)."""
    survey = scenario.survey
    ages, which = np.unique(age, return_inverse=True)
    years = np.arange(survey.occasions)
    looks = ages[:, None] + np.maximum(years - 1 + survey.first_interval, 0)
    grid = np.union1d(age_grid(0, looks.max()), looks)
    frailties, shares = scenario.frailty.nodes()
    steps = true_schedule(scenario.causes, grid).steps * scenario.multipliers(frailties)[..., None]
    total = steps.sum(axis=1)  # (frailties, steps)
    burden = np.pad(np.cumsum(total, axis=1), ((0, 0), (1, 0)))
    risks = steps * (-np.expm1(-total) / np.maximum(total, 1e-300))[:, None]

    alive = np.zeros(looks.shape)
    died = np.zeros((*looks.shape, len(scenario.causes)))
    for row, places in enumerate(np.searchsorted(grid, looks)):
        start = places[0]
        with np.errstate(divide="ignore"):  # those who lived to be marked are the sturdier ones
            survivors = softmax(np.log(shares) - burden[:, start])
        living = survivors[:, None] * np.exp(burden[:, [start]] - burden[:, start:])
        alive[row] = living.sum(axis=0)[places - start]
        deaths = np.einsum("fs,fcs->sc", living[:, :-1], risks[..., start:])
        died[row, 1:] = np.add.reduceat(deaths[: places[-1] - start], places[:-1] - start)
    recovery = np.array([cause.recovery for cause in scenario.causes.values()])
    since = np.maximum(years - marked[:, None], 0)
    return alive[which[:, None], since], (died * recovery)[which[:, None], since][..., recovery > 0]


def _meetings(scenario: Scenario, joint: Joint, marked: Array) -> tuple[Array, Array, Array]:
    """What the survey would record of an animal that never died.

    Returns the chances of each kind of sighting at marking; of being released on one occasion and
    next met on another (batches, released, met, kinds); and of being released and then not met
    before an occasion (batches, released, occasion).
    """
    survey, (own, own_shares) = scenario.survey, _own_logits(scenario)
    shape = (len(marked), survey.occasions)
    moves = np.broadcast_to(joint.transitions()[:, 0], (*shape, *2 * joint.shares.shape))
    if_missed, if_seen = np.eye(len(joint.shares))[joint.after_look]
    # By occasion of last release, own logit and state.
    unseen = np.zeros((*shape, len(own), len(joint.shares)))
    met, unmet = np.zeros((*shape, shape[1], len(joint.kinds))), np.zeros((*shape, shape[1]))
    for now in range(survey.occasions):
        moved = unseen[:, :now] @ moves[:, None, now]
        seen = moved * expit(joint.detection[:, :, now, None] + own[:, None])
        met[:, :now, now] = seen.sum(axis=2) @ joint.kind_chances
        unmet[:, :now, now] = moved.sum(axis=(2, 3))
        unseen[:, :now] = (moved - seen) @ if_missed
        unseen[:, now] = seen.sum(axis=1) @ if_seen * (1 - survey.removal)
        unseen[marked == now, now] = own_shares[:, None] * (joint.shares @ if_seen)
    return joint.shares @ joint.kind_chances, met, unmet


def _own_logits(scenario: Scenario) -> tuple[Array, Array]:
    """Values and weights that stand for each animal's own normal term of detection."""
    sd = scenario.detection.sd
    if not sd:
        return np.zeros(1), np.ones(1)
    score = np.linspace(-6, 6, 1 + 2 * int(np.ceil(12 * max(sd, 1))))
    return sd * score, softmax(-(score**2) / 2)


@kernel
def _string_together(
    flows: Array,
    marked: Array,
    at_marking: Array,
    sightings: Array,
    batch: Array,
    share: Array,
    ending: Array,
) -> int:
    """Peel histories off `flows` (batches, released, met, fates), and say how many there were.

    Each history follows the first cell with anything left in it from each release to the next, and
    takes the least that it finds on the way. What no cell claims is never met again.
    """
    batches, occasions, _, fates = flows.shape
    kinds, row = len(at_marking), 0
    path = np.empty(occasions, np.intp)
    for b in range(batches):
        left = flows[b].reshape(occasions, occasions * fates)
        cell = np.zeros(occasions, np.intp)
        for kind in range(kinds):
            unplaced = at_marking[kind]
            while unplaced > _NEGLIGIBLE:
                now, length, least = marked[b], 0, unplaced
                sightings[row, now] = kind + 1
                while True:
                    while cell[now] < occasions * fates and left[now, cell[now]] <= _NEGLIGIBLE:
                        cell[now] += 1
                    if cell[now] == occasions * fates:
                        break
                    least = min(least, left[now, cell[now]])
                    path[length] = now
                    length += 1
                    now, fate = cell[now] // fates, cell[now] % fates
                    if fate < 2 * kinds:
                        sightings[row, now] = fate % kinds + 1
                    if fate >= kinds:
                        ending[row, 0], ending[row, 1] = now, fate
                        break
                for step in range(length):
                    left[path[step], cell[path[step]]] -= least
                unplaced -= least
                batch[row], share[row] = b, least
                row += 1
    return row
