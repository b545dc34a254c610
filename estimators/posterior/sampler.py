"""Exact draws from a smooth posterior, starting from its Laplace approximation.

Proposals come from a mixture of t distributions that imitates the posterior. Where the Laplace
approximation is good, one t is enough and every proposal is independent of the last, so they are
all evaluated in one batch. Where it is not, a population of particles is tempered from it to the
posterior, the mixture is fitted to them, and the chains add local moves that also leave the
mixture as it is (preconditioned Crank-Nicolson). Either way a move is accepted by the ratio of
posterior to mixture, and the mixture is frozen before the first draw is kept.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from simlab.support.arrays import Array

Density = Callable[[Array], Array]
"""From (points, dimensions) to the log posterior at each, up to a constant."""

_EFFICIENT = 0.45
"""The share of importance draws that must be effective for a step to be taken in one go."""
_MOST_STAGES = 30
_MOST_PARTS = 10
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Mixture:
    """`roots` (parts, dimensions, dimensions) are the Cholesky factors of the parts' scales."""

    shares: Array
    centres: Array
    roots: Array

    @property
    def freedom(self) -> float:
        """Tails are as heavy as they can be without wasting proposals in many dimensions."""
        return self.centres.shape[1] + 3.0

    @cached_property
    def _whiten(self) -> tuple[Array, Array]:
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.linalg.inv(self.roots).swapaxes(1, 2), np.log(self.shares) - volumes

    def parts(self, points: Array) -> tuple[Array, Array]:
        """(parts, points): each part's log density times its share, and squared distances."""
        inverses, heights = self._whiten
        distances = (((points - self.centres[:, None]) @ inverses) ** 2).sum(axis=2)
        power = (self.freedom + points.shape[1]) / 2
        return heights[:, None] - power * np.log1p(distances / self.freedom), distances

    def density(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.parts(points)[0], axis=0)

    def draw(self, size: int, random: np.random.Generator) -> Array:
        part = random.choice(len(self.shares), size, p=self.shares)
        return self.centres[part] + self._noise(part, self.freedom, self.freedom, random)

    def nudge(self, points: Array, reach: float, random: np.random.Generator) -> Array:
        """A reversible move within one part. A `reach` of 1 all but forgets the starting point."""
        logs, distances = self.parts(points)
        part = (logs + random.gumbel(size=logs.shape)).argmax(axis=0)
        spread = self.freedom + distances[part, np.arange(len(part))]
        noise = self._noise(part, spread, self.freedom + points.shape[1], random)
        centres = self.centres[part]
        return centres + np.sqrt(1 - reach**2) * (points - centres) + reach * noise

    def _noise(
        self, part: Array, spread: Array | float, freedom: float, random: np.random.Generator
    ) -> Array:
        normal = random.standard_normal((len(part), self.centres.shape[1]))
        normal *= np.sqrt(spread / random.chisquare(freedom, len(part)))[:, None]
        for k, root in enumerate(self.roots):
            normal[part == k] = normal[part == k] @ root.T
        return normal

    @classmethod
    def fit(cls, points: Array, parts: int, random: np.random.Generator) -> "Mixture":
        """By expectation-maximisation. Each part is shrunk towards the shape of the whole."""
        size, dimensions = points.shape
        whole = np.atleast_2d(np.cov(points.T)) + 1e-9 * np.eye(dimensions)
        roots = np.repeat(np.linalg.cholesky(whole)[None], parts, axis=0)
        mixture = cls(np.full(parts, 1 / parts), points[random.choice(size, parts)], roots)
        for _ in range(12 if parts > 1 else 1):
            membership = softmax(mixture.parts(points)[0], axis=0) + 1e-12
            members = membership.sum(axis=1)
            centres = membership @ points / members[:, None]
            offsets = points - centres[:, None]
            scatter = (offsets * membership[..., None]).swapaxes(1, 2) @ offsets + 2 * whole
            roots = np.linalg.cholesky(scatter / (members + 2)[:, None, None])
            mixture = cls((members + 2) / (members + 2).sum(), centres, roots)
        return mixture


class _Walkers:
    """Points that move side by side, under `base ** (1 - heat) * posterior ** heat`."""

    def __init__(self, density: Density, base: Mixture, points: Array, values: Array) -> None:
        self.density, self.base, self.points, self.values = density, base, points, values
        self.heat, self.reach = 1.0, 0.5

    def keep(self, chosen: Array) -> None:
        self.points, self.values = self.points[chosen], self.values[chosen]

    def weigh(self, mixture: Mixture, points: Array, values: Array) -> Array:
        if self.heat < 1:
            values = self.heat * values + (1 - self.heat) * self.base.density(points)
        return values - mixture.density(points)

    def move(self, mixture: Mixture, proposals: Array, random: np.random.Generator) -> float:
        """One Metropolis-Hastings step for each, and the share that moved."""
        values = self.density(proposals)
        gain = self.weigh(mixture, proposals, values) - self.weigh(
            mixture, self.points, self.values
        )
        moved = gain > -random.standard_exponential(len(gain))
        self.points = np.where(moved[:, None], proposals, self.points)
        self.values = np.where(moved, values, self.values)
        return float(moved.mean())

    def stir(self, mixture: Mixture, sweeps: int, random: np.random.Generator) -> Array:
        """Both kinds of move, with the reach tuned as they go. Returns all the points visited."""
        visited = []
        for _ in range(sweeps):
            self.move(mixture, mixture.draw(len(self.points), random), random)
            moved = self.move(mixture, mixture.nudge(self.points, self.reach, random), random)
            self.reach = float(np.clip(self.reach * np.exp(2 * (moved - 0.35)), 0.02, 0.95))
            visited.append(self.points)
        return np.concatenate(visited)


def sample(
    density: Density, dimensions: int, chains: int, length: int, random: np.random.Generator
) -> Iterator[Array]:
    """Yield (chains, length, dimensions) of draws, each time thinned from a run twice as long.

    `density` must be in coordinates in which the Laplace approximation is the standard normal.
    """
    laplace = Mixture(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])
    pilot = laplace.draw(200 + 10 * dimensions, random)
    walkers = _Walkers(density, laplace, pilot, density(pilot))
    weights = walkers.weigh(laplace, pilot, walkers.values)
    easy = _efficiency(weights) > _EFFICIENT
    if easy:
        shift = softmax(weights) @ pilot
        mixture = Mixture(laplace.shares, shift[None], laplace.roots)
        walkers.keep(_resample(weights, random))
    else:
        mixture = _temper(walkers, random)

    kept = np.empty((chains, 0, dimensions))
    particles = walkers.points, walkers.values
    walkers.keep(random.choice(len(walkers.points), chains, replace=chains > len(walkers.points)))
    for doubling in range(_ROUNDS):
        if easy and doubling == 2:  # the pilot was too kind
            walkers.points, walkers.values = particles
            walkers.heat, easy, kept = 1.0, False, kept[:, :0]
            mixture = _settle(walkers, mixture, random)
            walkers.keep(random.choice(len(walkers.points), chains))
        steps = length * 2**doubling - kept.shape[1]
        kept = np.concatenate([kept, _run(walkers, mixture, steps, not easy, random)], axis=1)
        yield kept[:, 2**doubling - 1 :: 2**doubling]


def _run(
    walkers: _Walkers, mixture: Mixture, steps: int, local: bool, random: np.random.Generator
) -> Array:
    """(chains, steps, dimensions). A step is an independent proposal; or two, and a local one."""
    (chains, dimensions), jumps = walkers.points.shape, 2 if local else 1
    proposals = mixture.draw(steps * jumps * chains, random)
    values = walkers.density(proposals)
    weights = walkers.weigh(mixture, proposals, values)
    bars = weights + random.standard_exponential(len(weights))
    draws, order = np.empty((chains, steps, dimensions)), np.arange(len(bars))
    weight = walkers.weigh(mixture, walkers.points, walkers.values)
    for step, offers in enumerate(order.reshape(steps, jumps, chains)):
        for offer in offers:
            moved = bars[offer] > weight
            taken = offer[moved]
            walkers.points[moved], walkers.values[moved] = proposals[taken], values[taken]
            weight[moved] = weights[taken]
        if local:
            walkers.move(mixture, mixture.nudge(walkers.points, walkers.reach, random), random)
            weight = walkers.weigh(mixture, walkers.points, walkers.values)
        draws[:, step] = walkers.points
    return draws


def _temper(walkers: _Walkers, random: np.random.Generator) -> Mixture:
    """Lead a population from the Laplace approximation to the posterior, and imitate it there."""
    base, dimensions = walkers.base, walkers.points.shape[1]
    more = base.draw(min(100 + 30 * dimensions, 1500), random)
    walkers.points = np.concatenate([walkers.points, more])
    walkers.values = np.concatenate([walkers.values, walkers.density(more)])
    walkers.heat, mixture = 0.0, base
    for stage in range(_MOST_STAGES):
        pull, rise = walkers.values - base.density(walkers.points), 1 - walkers.heat
        while stage < _MOST_STAGES - 1 and rise > 1e-6 and _efficiency(rise * pull) < _EFFICIENT:
            rise *= 0.7
        walkers.heat = 1.0 if rise == 1 - walkers.heat else walkers.heat + rise
        walkers.keep(_resample(rise * pull, random))
        if walkers.heat == 1:
            break
        mixture = Mixture.fit(walkers.stir(mixture, 2, random), 1, random)
    return _settle(walkers, mixture, random)


def _settle(walkers: _Walkers, mixture: Mixture, random: np.random.Generator) -> Mixture:
    """Refit the mixture and stir by turns, until its proposals are often taken."""
    visited = walkers.stir(mixture, 2, random)
    size, dimensions = walkers.points.shape
    for turn in range(_ROUNDS + 1):
        parts = min(
            1 + 2 * turn, _MOST_PARTS, 1 + len(visited) // (2 * dimensions * (dimensions + 3))
        )
        mixture = Mixture.fit(visited[-8 * size :], parts, random)
        if walkers.move(mixture, mixture.draw(size, random), random) > 0.5:
            break
        visited = np.concatenate([visited, walkers.stir(mixture, 3, random)])
    return mixture


def _efficiency(weights: Array) -> float:
    shares = softmax(weights)
    return float(1 / (len(shares) * shares @ shares))


def _resample(weights: Array, random: np.random.Generator) -> Array:
    """Systematically: as many places as there are weights."""
    places = (np.arange(len(weights)) + random.random()) / len(weights)
    return np.searchsorted(softmax(weights).cumsum(), places).clip(max=len(weights) - 1)
