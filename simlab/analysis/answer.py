"""From the models tried to one rate, an interval that allows for the choosing, and a verdict."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from simlab.analysis.search.choices import FROM_AGE
from simlab.analysis.search.stepwise import Trial
from simlab.fitting.curves import Z
from simlab.fitting.results import Estimate
from simlab.support.arrays import Array

Verdict = Literal["ageing", "no-evidence", "cannot-tell"]


def weights(trials: Sequence[Trial]) -> Array:
    """Each model's share of the support, by QAICc."""
    scores = np.array([trial.score for trial in trials])
    return softmax(-scores / 2) if np.isfinite(scores).any() else np.zeros(len(scores))


def with_choosing(rate: Estimate, trials: Sequence[Trial], plain: Trial) -> Estimate:
    """The chosen model's rate, with an interval that holds its own and the other models' doubt.

    Each model's estimate stands for a normal distribution, widened for overdispersion as
    `rate` is. These are mixed by their weights, and the interval takes in the middle 95% of the
    mixture too. Random effects are tried last, on one model. If they were kept, the models
    without them are mixed instead, each carried as far as they carried that `plain` one.
    """
    kind = plain.structure.has_random_effects
    rated = [t for t in trials if t.has_rate and (kind or not t.structure.has_random_effects)]
    share = weights(rated)
    moved = [carried(trial.fit.rate, plain.fit.rate, rate) for trial in rated]
    centre, spread = np.array([(one.estimate, one.se) for one in moved]).T

    def quantile(below: float) -> float:
        reach = (centre - 8 * spread).min(), (centre + 8 * spread).max()
        return brentq(lambda x: share @ ndtr((x - centre) / spread) - below, *reach)

    low, high = quantile(0.025), quantile(0.975)
    # Juvenile deaths left in the slope flatten it, and the weights are slow to notice. The model
    # that starts one class later is free of them, so its whole interval is taken in.
    start = plain.structure
    later = [
        (trial.structure.from_age, one)
        for trial, one in zip(rated, moved, strict=True)
        if trial.structure.from_age > start.from_age
        and trial.structure.but(FROM_AGE, start.from_age).given({}) == start.given({})
    ]
    if later:
        one = min(later, key=lambda pair: pair[0])[1]
        low, high = min(low, one.estimate - Z * one.se), max(high, one.estimate + Z * one.se)
    se = max(rate.se, (high - low) / (2 * Z))
    return Estimate(rate.estimate, se, np.fmin(rate.lower, low), np.fmax(rate.upper, high))


def carried(rate: Estimate, start: Estimate, end: Estimate) -> Estimate:
    """A neighbouring model's `rate`, moved and widened by as much as `start` is to become `end`."""
    centre, scale = rate.estimate + end.estimate - start.estimate, rate.se / start.se
    lower, upper = (centre + scale * (limit - end.estimate) for limit in (end.lower, end.upper))
    return Estimate(centre, scale * end.se, lower, upper)


def verdict_of(rate: Estimate, lifetime: float) -> Verdict:
    """Ageing is strong if it doubles mortality within an average adult's `lifetime`.

    Data that show no ageing, but cannot rule out strong ageing, cannot tell.
    """
    if rate.lower > 0:
        return "ageing"
    return "no-evidence" if rate.upper * lifetime < np.log(2) else "cannot-tell"


def adult_lifetime(trial: Trial) -> float:
    """The years that an adult would live at the mean hazard of the adults that were watched."""
    alive = trial.structure.setting.ages["alive"]
    alive = alive[alive.index >= trial.structure.from_age - 1e-6]
    return 1 / max(np.average(trial.fit.schedule().hazard(alive.index + 0.5), weights=alive), 1e-9)


def doubling_time(rate: Estimate) -> Estimate:
    """Years for the hazard to double; infinite where the rate is not above zero."""

    def years(value: float) -> float:
        return np.inf if value <= 0 else np.log(2) / value

    se = years(rate.estimate) * rate.se / rate.estimate if rate.estimate > 0 else np.nan
    return Estimate(years(rate.estimate), se, years(rate.upper), years(rate.lower))


def in_a_sentence(verdict: Verdict, rate: Estimate, from_age: float, subject: str) -> str:
    """`subject` is what ages, as in "Mortality" or "Natural mortality"."""
    span = f"{_percent(rate.lower)} to {_percent(rate.upper)}"
    if verdict == "ageing":
        rise = f"{np.expm1(rate.estimate):.{_digits(rate.estimate)}%}"
        return (
            f"These animals age. {subject} rises by {rise} a year from age {from_age:.3g} "
            f"(95% interval {span}), and so doubles every "
            f"{doubling_time(rate).estimate:.2g} years."
        )
    change = f"From age {from_age:.3g}, {subject.lower()} changes by {span} a year (95% interval)"
    if rate.upper < 0:
        return f"There is no evidence of ageing. {change}: it falls with age."
    if verdict == "no-evidence":
        return f"There is no evidence of ageing. {change}, which rules out only strong ageing."
    return f"These data cannot tell. {change}, which allows both strong ageing and none."


def _digits(rate: float) -> int:
    return int(abs(rate) < 0.095)


def _percent(rate: float) -> str:
    return "no limit" if rate > 7 else f"{np.expm1(rate):+.{_digits(rate)}%}"
