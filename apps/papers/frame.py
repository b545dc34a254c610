"""What every reproduction is made of: the run it is given, and the sections it gives back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from simlab import Estimate
from simlab.charts.theme import Chart
from simlab.study.worker import Crew

Item = TypeVar("Item")
Result = TypeVar("Result")

RULE = (
    "Gap: the distance between the two figures, less the paper's rounding, in units of "
    "sqrt(SE² + MCSE²). Up to 2 agrees, up to 3 is near, and beyond that differs. A figure that "
    "rests on values that we had to assume, or that the paper gives only roughly, is not testable."
)


@dataclass
class Run:
    """What the user asked for. Use it in a `with` block, which ends the workers of `map`.

    Attributes:
        replicates: In place of every number that `size` chooses between.
        jobs: Worker processes; 0 for none, as in `simlab.run_study`.
        progress: Called with the steps done and wanted, as in `simlab.run_study`.
    """

    full: bool = False
    data: Path | None = None
    seed: int = 1
    jobs: int = 0
    replicates: int | None = None
    progress: Callable[[int, int], object] = lambda done, wanted: None
    _crew: Crew = field(default_factory=Crew, init=False, repr=False)

    def size(self, quick: int, full: int) -> int:
        """How many replicates to run."""
        return self.replicates or (full if self.full else quick)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """`work` on each item, in order. It must be a module's function, or a `partial` of one."""
        items, results = list(items), []
        threads, elsewhere = ThreadPoolExecutor(self.jobs or 1), partial(self._crew.call, work)
        with threadpool_limits(1):
            for result in threads.map(elsewhere, items) if self.jobs > 1 else map(work, items):
                results.append(result)
                self.progress(len(results), len(items))
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._crew.close()


class Untestable(str):
    """Why a figure can count neither for the paper nor against it. Give it as the `cause`."""


@dataclass(frozen=True)
class Comparison:
    """A published figure beside ours.

    Attributes:
        published: As printed, since its digits tell how it was rounded.
        se: The standard error of the published figure; 0 if it is exact.
        mcse: The Monte Carlo error of ours; 0 if nothing was drawn.
        cause: What is known of a disagreement, shown only if there is one; or `Untestable`.
    """

    what: str
    published: str
    ours: float
    se: float = 0.0
    mcse: float = 0.0
    cause: str = ""

    @classmethod
    def of_draws(
        cls,
        what: str,
        published: str,
        draws: ArrayLike,
        *,
        se: float | None = None,
        mean_of: int = 1,
        median: bool = False,
        cause: str = "",
    ) -> Self:
        """Ours is the mean of `draws`, one a replicate; those that are NaN are counted in `what`.

        Args:
            se: Default: what the spread of the draws implies for a mean of `mean_of` of them.
            median: Take their median, and their spread from the quartiles, as a few are wild.
        """
        values = np.asarray(draws, float)
        known = pd.Series(values[np.isfinite(values)])
        if len(known) < len(values):
            what += f" ({len(known)} of {len(values)} gave one)"
        centre, spread, root = known.mean(), known.std(), max(len(known), 1) ** 0.5
        if median:  # both constants are those of a normal distribution
            what, root = f"{what}, median", root / (math.pi / 2) ** 0.5
            centre, spread = known.median(), (known.quantile(0.75) - known.quantile(0.25)) / 1.349
        se = spread / mean_of**0.5 if se is None else se
        return cls(what, published, centre, se, spread / root, cause)

    @classmethod
    def of_count(cls, what: str, published: int, of: int, hits: ArrayLike, cause: str = "") -> Self:
        """Percentages: the paper's `published` out of `of`, and our share of true `hits`.

        Both errors are binomial at the pooled share, so that a count of none or all has one too.
        """
        ours = np.asarray(hits, bool)
        pooled = (published + ours.sum()) / (of + len(ours))
        se, mcse = (100 * (pooled * (1 - pooled) / n) ** 0.5 for n in (of, len(ours)))
        return cls(f"{what}, %", f"{100 * published / of:.0f}", 100 * ours.mean(), se, mcse, cause)

    @classmethod
    def of_claim(cls, what: str, holds: object, cause: str = "") -> Self:
        """A statement of the paper's that is true or false."""
        return cls(f"{what} (1 = yes)", "1", float(bool(holds)), cause=cause)

    @property
    def decimals(self) -> int:
        return -int(Decimal(self.published).as_tuple().exponent)

    @property
    def gap(self) -> float:
        """See `RULE`. Infinite if two exact figures differ; NaN if ours is missing."""
        beyond = abs(self.ours - float(self.published)) - 0.5 * 10.0**-self.decimals
        if beyond <= 1e-12:
            return 0.0
        noise = math.hypot(self.se, self.mcse)
        return beyond / noise if noise else beyond * math.inf

    @property
    def verdict(self) -> str:
        if isinstance(self.cause, Untestable):
            return "not testable"
        if math.isnan(self.gap):
            return "no answer"
        return "agrees" if self.gap <= 2 else "near" if self.gap <= 3 else "differs"

    def to_dict(self) -> dict[str, Any]:
        return {
            "what": self.what,
            "published": float(self.published),
            "published_se": self.se,
            "ours": self.ours,
            "mcse": self.mcse,
            "gap": self.gap,
            "verdict": self.verdict,
            "cause": self.cause if self.cause and self.verdict != "agrees" else None,
        }


def se_of(lower: float, upper: float) -> float:
    """The standard error behind a published 95% interval."""
    return (upper - lower) / (2 * Estimate.normal(0, 1).upper)


@dataclass(frozen=True, kw_only=True)
class Section:
    """One result of a paper.

    Attributes:
        data: What ours was computed from, in a sentence or two.
        twin: Whether those data are simulated in place of the paper's field data.
        tables: Our further results, by title.
        figures: By a name fit for a file, such as "figure-3".
    """

    title: str
    data: str
    twin: bool = False
    comparisons: Sequence[Comparison] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Chart] = field(default_factory=dict)
    notes: Sequence[str] = ()

    @property
    def source(self) -> str:
        twin = "A twin: simulated at the published estimates and design, not the field data. "
        return twin * self.twin + self.data

    @property
    def causes(self) -> list[str]:
        """What is said of its rows that do not agree, each once."""
        return list(dict.fromkeys(filter(None, (c.to_dict()["cause"] for c in self.comparisons))))

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "data": self.source,
            "twin": self.twin,
            "comparisons": [comparison.to_dict() for comparison in self.comparisons],
            "tables": dict(self.tables),
            "notes": list(self.notes),
        }
