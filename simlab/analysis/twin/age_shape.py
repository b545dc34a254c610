"""States a fitted hazard in a scenario's terms: hazards for the `young`, and then a law."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import exprel

from simlab.hazards.laws import LAWS, Domain
from simlab.support.arrays import Array

EXACT = 1e-4
"""A misfit that is only rounding error."""
_CLOSE = 0.05
_LIMITS = {
    Domain.REAL: (-np.inf, np.inf),
    Domain.NON_NEGATIVE: (0.0, np.inf),
    Domain.POSITIVE: (1e-3, np.inf),
    Domain.ABOVE_ONE: (1.001, np.inf),
    Domain.SHARE: (1e-6, 1 - 1e-6),
}


@dataclass(frozen=True)
class Shape:
    """A cause's hazard over age. The law starts where the `young` end."""

    law: str
    values: dict[str, float]
    onset: float = 0.0
    young: Array = field(default_factory=lambda: np.zeros(0))

    def cumulative(self, ages: Array) -> Array:
        grown = len(self.young)
        early = np.interp(ages, np.arange(grown + 1), np.cumsum([0, *self.young]))
        since = np.maximum(ages - grown, 0)
        return early + LAWS[self.law].cumulative(since, self.values, self.onset)

    def keys(self) -> dict[str, Any]:
        optional = {"onset": self.onset, "young": self.young.tolist()}
        return {"law": self.law, **self.values} | {k: v for k, v in optional.items() if v}


@dataclass(frozen=True)
class Spans:
    """A hazard `summed` over each span of age from `start` to `end`, and the `animals` there."""

    start: Array
    end: Array
    summed: Array
    animals: Array

    def best(self, named: Sequence[Shape], *, is_target: bool) -> Shape:
        """The first exact shape; failing that the first that is close, or else the closest.

        Args:
            named: What the fit's own estimates say, if they name a law.
            is_target: Its law must have a rate. Any other cause may be a table by age.
        """
        for shape in self._perhaps_exact(named):
            if self.misfit(shape) < EXACT:
                return shape
        tried = []
        for shape in self._near_laws() if is_target else self._near_levels():
            if self.misfit(shape) < (_CLOSE if is_target else _CLOSE / 5):
                return shape
            tried.append(shape)
        return min(tried, key=self.misfit)

    def misfit(self, shape: Shape) -> float:
        """About the relative error of the hazard, at the ages where deaths fall."""
        return float(np.linalg.norm(self._errors(shape)))

    def _perhaps_exact(self, named: Sequence[Shape]) -> Iterator[Shape]:
        yield from named
        for grown in self._ends_of_youth(self.start.max()):
            if line := self._from(grown)._straight_line():
                yield self._with_young(line, grown)
                break
        for shape in named:  # its level has moved, as when it is that of another year or sex
            yield self._nearest(shape.law, shape.onset)

    def _near_laws(self) -> Iterator[Shape]:
        for grown in self._ends_of_youth(self.start.min() + max(3, np.ptp(self.start) / 4)):
            yield self._with_young(self._from(grown)._nearest("gompertz"), grown)
        yield self._nearest("siler")

    def _near_levels(self) -> Iterator[Shape]:
        for grown in self._ends_of_youth(self.start.max(), least_spans=1):
            adults = self._from(grown)
            level = np.average(adults.summed / (adults.end - adults.start), weights=adults.animals)
            yield self._with_young(Shape("constant", {"level": level}), grown)

    def _ends_of_youth(self, latest: float, least_spans: int = 3) -> list[int]:
        ages = range(int(self.start.min()) + 1, int(latest) + 1)
        return [0, *(age for age in ages if (self.start >= age).sum() >= least_spans)]

    def _from(self, age: int) -> "Spans":
        """The spans from this age on, with age counted from there."""
        later = self.start >= age
        start, end = self.start[later] - age, self.end[later] - age
        return Spans(start, end, self.summed[later], self.animals[later])

    def _straight_line(self) -> Shape | None:
        """The Gompertz law, or constant, that gives every span; None if there is none."""
        felt = self.summed > 1e-10  # a steep law falls below what can be told from nothing
        if not felt.any():
            return Shape("constant", {"level": 0.0})
        start, length, rate = self.start[felt], (self.end - self.start)[felt], 0.0
        design = np.column_stack([np.ones(len(start)), start])
        for _ in range(20):  # spans of unequal length need the rate that is being found
            at_start = np.log(self.summed[felt] / length / exprel(rate * length))
            level, rate = np.linalg.lstsq(design, at_start)[0].clip((-600, -20), (600, 20))
        if np.abs(design @ (level, rate) - at_start).max() > EXACT:
            return None
        if abs(rate) < 1e-7:
            return Shape("constant", {"level": np.exp(level)})
        return Shape("gompertz", {"initial": np.exp(level), "rate": rate})

    def _with_young(self, adults: Shape, grown: int) -> Shape:
        """The adults' law, after the yearly hazards that best give the earlier spans."""
        if not grown:
            return adults
        early, years = self.start < grown, np.arange(int(self.start.min()), grown)
        start, end, summed = self.start[early], self.end[early], self.summed[early]
        overlap = (np.minimum(end[:, None], years + 1) - np.maximum(start[:, None], years)).clip(0)
        left = summed - adults.cumulative(np.maximum(end - grown, 0))
        scale = np.sqrt(self.animals[early] / np.maximum(summed, 1e-3))
        hazards = nnls(overlap * scale[:, None], left * scale)[0]
        lived = overlap.any(axis=0)
        young = np.interp(np.arange(grown), years[lived], hazards[lived])
        return Shape(adults.law, adults.values, young=young)

    def _nearest(self, name: str, onset: float = 0.0) -> Shape:
        law = LAWS[name]

        def shape(values: Array) -> Shape:
            return Shape(name, dict(zip(law.parameters, values, strict=True)), onset)

        limits = np.array([_LIMITS[domain] for domain in law.parameters.values()]).T
        crude = np.average(self.summed / (self.end - self.start), weights=self.animals)
        searches = [
            least_squares(
                lambda values: self._errors(shape(values)),
                np.clip([guess[key] for key in law.parameters], *limits),
                bounds=limits,
                x_scale="jac",
            )
            for guess in law.guesses(max(crude, 1e-6), max(self.end.max(), 3))
        ]
        return shape(min(searches, key=lambda found: found.cost).x)

    def _errors(self, shape: Shape) -> Array:
        """In the root of the hazard, whose sampling error is the same at any level."""
        with np.errstate(all="ignore"):
            own = np.sqrt(np.abs(shape.cumulative(self.end) - shape.cumulative(self.start)))
        scale = np.sqrt(self.animals / max(self.animals @ self.summed, 1e-12))
        return np.nan_to_num(2 * scale * (own - np.sqrt(self.summed)), nan=1e3).clip(-1e3, 1e3)
