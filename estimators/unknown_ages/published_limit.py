"""Where the published sampler's chains settle in a large sample, found without running them.

With many animals, the births and deaths that section b imputes average out to their expected
counts. Sections a and c then draw θ and π close to the best values for those counts. So the chains
rest at the point that is best for the counts that it itself expects. They scatter around it as

    next = A · present + the noise of the imputed counts + the noise of the draw,

where A is the slope of one such round. The covariance that this keeps steady is the chains' own,
but for their taking small Metropolis steps in place of whole draws.
"""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import approx_fprime, minimize, root
from scipy.special import expit, log_expit, logit

from estimators.unknown_ages.published_chains import Chains, Sampler
from estimators.unknown_ages.published_kernel import (
    BETA,
    DEATHS,
    EARLIEST_BIRTH,
    EARLIEST_DEATH,
    FIRST,
    GROUP,
    INITIAL,
    RATE,
    TRUNCATED,
    curves,
)
from simlab.support.arrays import Array, distinct_rows

_ROUNDS, _PAIRS, _FEW = 15, 1000, 10
_STEP = 1e-5


def settle(sampler: Sampler, seed: int) -> Chains | None:
    """Normal draws around the resting point; None if there is none, or it is near a rate of 0."""
    lives = _Lives(sampler)
    with np.errstate(all="ignore"):
        point = lives.start()
        for _ in range(_ROUNDS):
            point = lives.best_for(lives.expected(point), point)
        point = root(lambda there: lives.score(there, lives.expected(there)), point).x
        counts = lives.expected(point)
        drawing = np.linalg.pinv(-approx_fprime(point, lives.score, _STEP, counts))
        pull = approx_fprime(point, lambda there: lives.score(there, lives.expected(there)), _STEP)
        slope = np.eye(len(point)) + drawing @ pull
        noise = drawing + drawing @ lives.score_variance(point) @ drawing
        if not np.isfinite(slope + noise).all() or np.abs(np.linalg.eigvals(slope)).max() >= 1:
            return None
        variances, axes = np.linalg.eigh(solve_discrete_lyapunov(slope, noise))
        remaining = np.linalg.solve(pull, lives.score(point, counts)) @ axes
    if variances.min() <= 0 or (remaining**2 > 0.01 * variances).any():
        return None
    # The draws come in opposite pairs, and are scaled so that their moments are exact.
    random = np.random.default_rng(seed)
    normal = np.linalg.qr(random.standard_normal((_PAIRS, len(point))))[0] * _PAIRS**0.5
    points = point + np.array([normal, -normal]) * np.sqrt(variances) @ axes.T
    thetas = lives.thetas(points)
    if thetas[..., RATE].min() <= 0:
        return None
    seen, missed = lives.sightings(counts)
    if missed < _FEW:  # π is all but 1, and its logit far from normal
        points[..., -1] = logit(random.beta(seen, missed, (2, _PAIRS)).clip(max=1 - 1e-12))
    return Chains(thetas, points[..., -1], *lives.masses(point))


class _Lives:
    """Every life, as (groups, births, deaths). An animal's bounds pick out a rectangle of them.

    A `point` is the free part of each group's θ, and then the logit of π.
    """

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, rows = sampler, sampler.rows
        surveys, self._sightings, at_once, self._origin, self._step = sampler.data
        self._births = births = np.arange(rows[:, EARLIEST_BIRTH].min(), rows[:, FIRST].max() + 1)
        self._deaths = deaths = np.arange(1, rows[:, EARLIEST_DEATH].max() + sampler.ages + 1)
        age = deaths - births[:, None] - 1
        self._possible, self._age = (age >= 0) & (age < sampler.ages), age.clip(0, sampler.ages - 1)
        self._truncated = np.maximum(-births, 0)[:, None]
        since = surveys[(births + 1 - at_once).clip(0)]
        self._watched = surveys[deaths.clip(max=len(surveys) - 1)] - since[:, None]

        def spans(column: int, times: Array) -> tuple[Array, Array]:
            """(distinct bounds, times) of 0 and 1; and each record's bounds."""
            firsts, which = distinct_rows([rows[:, column], rows[:, column + 1]], len(rows))
            earliest, latest = rows[firsts, column : column + 2].T
            return 1.0 * ((earliest[:, None] <= times) & (times <= latest[:, None])), which

        self._born, self._birth_of = spans(EARLIEST_BIRTH, births)
        self._died, self._death_of = spans(EARLIEST_DEATH, deaths)
        self._animals = np.zeros((sampler.groups, len(self._born), len(self._died)))
        np.add.at(self._animals, (rows[:, GROUP], self._birth_of, self._death_of), sampler.count)

    def start(self) -> Array:
        rows, sampler = self._sampler.rows, self._sampler
        least = rows[:, EARLIEST_DEATH] - rows[:, EARLIEST_BIRTH + 1]
        life = self._origin + self._step * (np.average(least, weights=sampler.count) + 2)
        theta = sampler.prior[0].copy()
        theta[INITIAL:] = -np.log(3 * life), 1 / life
        return np.append(np.tile(theta[sampler.free], sampler.groups), 0.0)

    def thetas(self, points: Array) -> Array:
        sampler, shape = self._sampler, (*points.shape[:-1], self._sampler.groups)
        thetas = np.tile(sampler.prior[0], (*shape, 1))
        thetas[..., sampler.free] = points[..., :-1].reshape(*shape, -1)
        return thetas

    def expected(self, point: Array) -> Array:
        """How many animals section b gives each life."""
        weights = self._weights(point)
        return weights * (self._born.T @ (self._animals / self._sums(weights)) @ self._died)

    def sightings(self, counts: Array) -> tuple[float, float]:
        """The parameters of section c's Beta distribution: seen, and missed."""
        missed = max((counts * self._watched).sum() - self._sightings, 0.0)
        return BETA + self._sightings, BETA + missed

    def best_for(self, counts: Array, point: Array) -> Array:
        tallies = self._tallies(counts)

        def loss(mortality: Array) -> float:
            there = np.append(mortality, 0.0)
            return -((tallies * self._logs(there)).sum() + self._prior(there)) / counts.sum()

        lowest = np.where(np.arange(5) == RATE, 1e-6, -np.inf)[self._sampler.free]
        bounds = [(low, np.inf) for low in lowest] * self._sampler.groups
        seen, missed = self.sightings(counts)
        return np.append(minimize(loss, point[:-1], bounds=bounds).x, np.log(seen / missed))

    def score(self, point: Array, counts: Array) -> Array:
        """The gradient of what sections a and c draw from, given these counts."""
        tallies, steps = self._tallies(counts), _STEP * np.eye(len(point))[:-1]
        by_prior = [self._prior(point + step) - self._prior(point - step) for step in steps]
        by_theta = (self._slopes(point) * tallies).sum(axis=(1, 2, 3))
        seen, missed = self.sightings(counts)
        by_detection = seen - expit(point[-1]) * (seen + missed)
        return np.append(by_theta + np.array(by_prior) / (2 * _STEP), by_detection)

    def score_variance(self, point: Array) -> Array:
        """Of the `score`, over the lives that section b might impute."""
        slopes, weights = self._slopes(point), self._weights(point)
        of_life = slopes[:, :, DEATHS, self._age] - slopes[:, :, TRUNCATED, self._truncated]
        by_detection = np.broadcast_to(-expit(point[-1]) * self._watched, weights.shape)
        of_life = np.concatenate([of_life, by_detection[None]])
        means = (self._born @ (of_life * weights) @ self._died.T) / self._sums(weights)
        of_life, means = of_life.reshape(len(point), -1), means.reshape(len(point), -1)
        squares = of_life * self.expected(point).ravel() @ of_life.T
        return squares - means * self._animals.ravel() @ means.T

    def masses(self, point: Array) -> tuple[Array, Array]:
        """Those that `lives_table` takes, and each record's row of them."""
        rows, weights, ages = self._sampler.rows, self._weights(point), self._sampler.ages
        keys = [rows[:, GROUP], rows[:, FIRST], self._birth_of, self._death_of]
        firsts, which = distinct_rows(keys, len(rows))
        masses = np.zeros((3, len(firsts), ages))
        for number, record in enumerate(firsts):
            group, first = rows[record, GROUP], rows[record, FIRST]
            born = np.flatnonzero(self._born[self._birth_of[record]])
            died = np.flatnonzero(self._died[self._death_of[record]])
            chance = weights[group, born[0] : born[-1] + 1, died[0] : died[-1] + 1]
            masses[0, number, first - self._births[born]] = chance.sum(axis=1)
            waits = (self._deaths[died] - first - 1).clip(max=ages - 1)
            masses[1, number] = np.bincount(waits, chance.sum(axis=0), ages)
            masses[2, number] = np.bincount(self._age[born][:, died].ravel(), chance.ravel(), ages)
        return masses / masses.sum(axis=2, keepdims=True), which

    def _weights(self, point: Array) -> Array:
        by_age = self._logs(point)[:, DEATHS] + self._sampler.prior_ages
        by_age = np.maximum(by_age - by_age.max(axis=1, keepdims=True), -300.0)
        missing = max(log_expit(-point[-1]), -380 / self._watched.max())  # against underflow
        return np.exp(by_age[:, self._age] + missing * self._watched.clip(0)) * self._possible

    def _sums(self, weights: Array) -> Array:
        return self._born @ weights @ self._died.T + 1e-300

    def _logs(self, point: Array) -> Array:
        logs = np.empty((self._sampler.groups, 2, self._sampler.ages))
        for theta, its_logs in zip(self.thetas(point), logs, strict=True):
            curves(theta, self._origin, self._step, its_logs)
        return logs

    def _slopes(self, point: Array) -> Array:
        steps = _STEP * np.eye(len(point))[:-1]
        return np.array([self._logs(point + s) - self._logs(point - s) for s in steps]) / 2 / _STEP

    def _tallies(self, counts: Array) -> Array:
        """(groups, 2, ages): deaths, and less the animals already so old on the first occasion."""
        tallies, ages = np.empty((len(counts), 2, self._sampler.ages)), self._sampler.ages
        for tally, lives in zip(tallies, counts, strict=True):
            tally[DEATHS] = np.bincount(self._age.ravel(), lives.ravel(), ages)
            tally[TRUNCATED] = -np.bincount(self._truncated[:, 0], lives.sum(axis=1), ages)
        return tallies

    def _prior(self, point: Array) -> float:
        means, sds = self._sampler.prior
        return -0.5 * float((((self.thetas(point) - means) / sds) ** 2).sum())
