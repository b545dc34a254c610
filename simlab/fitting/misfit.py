"""Where the data contradict a fitted model, in sentences.

Counts are set against what the fit expects: by age, by year, and by time since the last sighting.
Each count is given all that happened before it, so the differences are uncorrelated, and fitting
only makes them smaller. A right model is therefore accused less often than `LEVEL`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from simlab.hazards.schedule import ALL

LEVEL = 0.05
"""For all the comparisons together."""
ADVICE = "Run simlab analyse on these data to find a model that suits them."
YEAR_OF_RELEASE, COHORT, WAIT = "year of release", "year of birth", "occasions since last seen"
_LEAST_VARIANCE = 5.0
"""Neighbouring ages or years are pooled until a count's difference is about normal."""
_MOST_SENTENCES = 3

_DYING = "{opposite} die at {ages} than this curve allows"
_BAD_YEAR = "{amount} of those released in {years} came back than the model allows"
_BAD_COHORT = "{amount} of those born in {years} came back than the model allows"
_TRANSIENTS = "{amount} of the newly marked came back than the model allows"
_SEEN_AT = "{amount} are seen at {ages} than the model allows"
_SEEN_IN = "{amount} were seen in {years} than the model allows"
_SEEN_AFTER = "{amount} are seen {waits} than the model allows"
_REPORTED_AT = "{amount} deaths are reported just before {ages} than the model allows"
_REPORTED_AFTER = "{amount} deaths are reported {waits} than the model allows"
_REPORTED_IN = "{amount} deaths were reported in {years} than the model allows"


@dataclass(frozen=True)
class Comparison:
    """Observed against expected counts along one axis.

    Attributes:
        what: What is counted, to follow a number: "were seen again".
        counts: A row for each span `start` to `end`, with `observed`, `expected` and `variance`.
        sentence: What it means when the counts differ. {amount} is More or Fewer, {opposite} the
            other of these, and {ages}, {years} or {waits} the span.
    """

    what: str
    axis: str
    counts: pd.DataFrame
    sentence: str

    def scores(self, c_hat: float = 1.0) -> pd.Series:
        counts = self.counts
        return (counts["observed"] - counts["expected"]) / np.sqrt(c_hat * counts["variance"])

    def p(self, c_hat: float = 1.0) -> float:
        """Of the whole run of differences, or of the largest, whichever stands out more."""
        squares = self.scores(c_hat) ** 2
        whole, worst = chdtrc(len(squares), squares.sum()), chdtrc(1, squares.max())
        return float(min(1, 2 * whole, 2 * len(squares) * worst))

    def worst(self) -> str:
        row = self.counts.iloc[int(self.scores().abs().argmax())]
        words = _worded(self.sentence, row["start"], row["end"], row["observed"], row["expected"])
        return f"{words} ({row['observed']:,.0f} {self.what}; {row['expected']:,.0f} expected)."


def _worded(sentence: str, start: float, end: float, observed: float, expected: float) -> str:
    far = max(observed, expected) > 1.5 * min(observed, expected)
    amounts = ["Far more", "Far fewer"] if far else ["More", "Fewer"]
    amount, opposite = amounts if observed > expected else amounts[::-1]
    span = f" {start:.6g}" if start == end else f"s {start:.6g} to {end:.6g}"
    waits = "on the very next occasion" if start == 1 else "after being missed for a time"
    return sentence.format(
        amount=amount, opposite=opposite, ages=f"age{span}", years=f"year{span}", waits=waits
    )


def from_releases(meetings: pd.DataFrame, c_hat: float = 1.0) -> tuple[str, ...]:
    """The comparisons that fail, those by age first.

    `meetings` has a row for each `batch` of animals `released` together (at one `age`, in one
    `year`, for the `first` time or not) and each way of next meeting them: after a `wait` of some
    occasions, at `met_age` in `met_year`, alive or dead of a `cause`. Each row has its `observed`
    and `expected` count.
    """
    return failures(comparisons(meetings), c_hat)


def failures(made: list[Comparison], c_hat: float) -> tuple[str, ...]:
    failed = [one for one in made if one.p(c_hat) * len(made) < LEVEL]
    return tuple(one.worst() for one in failed[:_MOST_SENTENCES])


def from_points(points: pd.DataFrame) -> tuple[str, ...]:
    """The age at which mortality with no law assumed lies furthest from the `fitted` curve."""
    if points.empty:
        return ()
    scores = np.log(points["estimate"] / points["fitted"]) * points["estimate"] / points["se"]
    if not chdtrc(1, scores.abs().max() ** 2) * len(points) < LEVEL:
        return ()
    row = points.iloc[int(scores.abs().argmax())]
    words = _worded(_DYING, row["start"], row["end"], row["fitted"], row["estimate"])
    return (f"{words} (a hazard of {row['estimate']:.2g}; {row['fitted']:.2g} on the curve).",)


def comparisons(meetings: pd.DataFrame) -> list[Comparison]:
    """Every comparison for which there are enough animals."""
    return [one for one in _comparisons(meetings) if len(one.counts)]


def _comparisons(meetings: pd.DataFrame) -> Iterator[Comparison]:
    alive = meetings["cause"] == ""
    same = dict.fromkeys(["age", "year", "first", "released"], "first")
    batches = meetings[alive].groupby("batch").agg(same | {"observed": "sum", "expected": "sum"})
    batches["variance"] = batches["expected"] * (1 - batches["expected"] / batches["released"])
    again = "were seen again"
    yield Comparison(again, "age at release", _pooled(batches, "age"), _DYING)
    yield Comparison(again, YEAR_OF_RELEASE, _pooled(batches, "year"), _BAD_YEAR)
    batches["cohort"] = np.floor(batches["year"] - batches["age"] + 1e-6)
    yield Comparison(again, COHORT, _pooled(batches, "cohort"), _BAD_COHORT)
    newly = _pooled(batches[batches["first"]], "first")
    yield Comparison(again, "first release", newly, _TRANSIENTS)

    steps = _given_the_past(meetings).assign(wait=meetings["wait"].clip(upper=4))
    seen = steps[alive]
    yield Comparison("were seen", "age", _pooled(seen, "met_age"), _SEEN_AT)
    yield Comparison("were seen", "year", _pooled(seen, "met_year"), _SEEN_IN)
    yield Comparison("were seen", WAIT, _pooled(seen, "wait"), _SEEN_AFTER)
    for cause, deaths in steps[~alive].groupby("cause"):
        what = "were reported dead" + ("" if cause == ALL else f", cause {cause}")
        yield Comparison(what, "age", _pooled(deaths, "met_age"), _REPORTED_AT)
        yield Comparison(what, "year", _pooled(deaths, "met_year"), _REPORTED_IN)
        yield Comparison(what, WAIT, _pooled(deaths, "wait"), _REPORTED_AFTER)


def _given_the_past(meetings: pd.DataFrame) -> pd.DataFrame:
    """With each expected count taken from the animals that had in fact not been met by then."""
    counts = ["observed", "expected"]
    each = meetings.groupby(["batch", "wait"])[counts].sum()
    before = each.groupby("batch").cumsum() - each
    gone = before.reindex(pd.MultiIndex.from_frame(meetings[["batch", "wait"]])).to_numpy()
    waiting, due = (meetings["released"].to_numpy()[:, None] - gone).T
    chance = np.clip(meetings["expected"] / np.maximum(due, 1e-9), 0, 1)
    return meetings.assign(expected=waiting * chance, variance=waiting * chance * (1 - chance))


def _pooled(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    """Sums along an axis, with thin neighbours pooled. A thin remainder joins the last span."""
    columns = ["observed", "expected", "variance"]
    sums = table.groupby(table[axis].astype(float).round(2))[columns].sum()
    sums = sums[sums["observed"] + sums["expected"] > 1e-6]
    spans, held, number = [], 0.0, 0
    for variance in sums["variance"]:
        spans.append(number)
        held += variance
        if held >= _LEAST_VARIANCE:
            held, number = 0.0, number + 1
    sums = sums.assign(start=sums.index, end=sums.index)
    rules = {"start": "first", "end": "last"} | dict.fromkeys(columns, "sum")
    return sums.groupby(np.minimum(spans, number - 1)).agg(rules)[:number]
