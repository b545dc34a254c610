"""The choices that a statistician would weigh for these data, each with its possible answers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from simlab.analysis.search.setting import EXACT_TIMES, FEW, SIGHTINGS, STATES, Setting
from simlab.support.arrays import Array

FROM_AGE, YOUNG, TRANSIENTS = "adults from age", "the young", "transients"
TREND, BAD_YEARS, COHORTS = "trend in mortality", "good and bad years", "good and bad cohorts"
EFFORT, LEVEL_FROM, FADING = "detection by year", "detection level from age", "detection drifts"
JUST_SEEN, HIDDEN = "trap response", "hidden states"
MORTALITY_BY, DETECTION_BY = "mortality by covariate", "detection by covariate"
MORTALITY_STATE, DETECTION_STATE = "mortality by state", "detection by state"
MOVES_AGE, WEAR = "moves by age", "wear of marks"
SHAPE, PRESSURE, SEASONS = "shape of {}", "trend of {}", "years of {}"
REPORTS = "recovery"

POOLED, EACH = "first age apart", "in classes"
CONSTANT, YOUNG_APART, SLOPE, DRIFT = "constant", "young apart", "own slope", "trend"
YEARLY = "by year"
NONE, SKIPPING, SKIPPING_BY_AGE = "none", "skipping", "skipping by age"
SHY, EMIGRATION = "detection classes", "emigration"

_NO_YES = (False, True)
_AGES_FOR_A_SLOPE = 3
_MANY_RECOVERIES = 6 * FEW
_MOST_YEARS_TIMED = 10_000
"""Of exact follow-up, past which random years would take minutes: every year is a cell."""


@dataclass(frozen=True)
class Choice:
    """
    Attributes:
        answers: From the simplest to the richest.
        start: The answer that the search sets out from.
        costly: Whether its other answers are slow to fit, and so are tried last.
    """

    name: str
    answers: tuple[Any, ...]
    start: Any
    costly: bool = False


def choices_for(setting: Setting, from_age: float | None) -> list[Choice]:
    """In the order in which they are settled: how animals are seen, then how they die."""
    made = [*_sightings(setting), *_deaths(setting, from_age), *_other_causes(setting)]
    return [choice for choice in made if len(choice.answers) > 1 or choice.name == FROM_AGE]


def is_random(choice: str) -> bool:
    return choice in (BAD_YEARS, COHORTS) or choice.startswith(SEASONS.format(""))


def adult_ages(setting: Setting) -> list[float]:
    """The ages from which the slope might run. Empty if too few animals grow old.

    Newborns never count as adults, and adulthood starts before half of the animals are gone.
    """
    ladder, alive = setting.well_seen, setting.ages["alive"]
    newborn = setting.has_ages and ladder[0] < 1
    ages = ladder[int(newborn) : len(ladder) + 1 - _AGES_FOR_A_SLOPE]
    if not setting.has_ages:
        return ages[:2].tolist()
    later = alive.iloc[1:] if len(alive) > 1 else alive
    halfway = later.index[later >= later.max() / 2].max()
    return thinned(ages[(ages <= halfway) | (np.arange(len(ages)) < 2)])


def thinned(ages: Array) -> list[float]:
    """The first few ages, then each about a quarter further on than the one before."""
    places = sorted({0, 1, 2, *(round(3 * 1.27**step) for step in range(30))})
    return [float(ages[place]) for place in places if place < len(ages)]


def _sightings(setting: Setting) -> Iterator[Choice]:
    data = setting.data
    resighted = setting.resighted
    if setting.estimator == EXACT_TIMES or resighted < FEW:
        return
    # A start that is too rich for the data is only slow, and tells the search nothing.
    yield Choice(EFFORT, _NO_YES, bool(resighted > FEW * data.occasions))
    later, recruits = setting.ladder[1:], "recruitment" in setting.state_forms
    levels = thinned(later[: len(later) // 2 + 1] if setting.has_ages else later[:2])
    if levels and not recruits:  # recruitment says why the young are missed
        yield Choice(LEVEL_FROM, tuple(levels), levels[-1])
    if setting.has_ages and len(later) > _AGES_FOR_A_SLOPE:
        yield Choice(FADING, _NO_YES, False)
    if setting.by:
        yield Choice(DETECTION_BY, _NO_YES, True)
    if _several_states(setting):
        yield Choice(DETECTION_STATE, _NO_YES, True)
    if _several_states(setting) and setting.has_ages:
        yield Choice(MOVES_AGE, _NO_YES, False)
    if "double_marks" in setting.state_forms and data.occasions > 3:
        yield Choice(WEAR, _NO_YES, True)
    # Among recruits, skipped breeding is always tried, and trap response would only mimic it.
    if setting.estimator in (SIGHTINGS, STATES) and data.occasions > 3 and not recruits:
        yield Choice(JUST_SEEN, _NO_YES, setting.estimator == SIGHTINGS)
    if setting.estimator in (SIGHTINGS, STATES) and data.occasions > 5:
        classes = (SHY, EMIGRATION) if setting.estimator == SIGHTINGS else ()
        yield Choice(HIDDEN, (NONE, SKIPPING, SKIPPING_BY_AGE, *classes), NONE, costly=True)


def _several_states(setting: Setting) -> bool:
    """Whether animals are seen again in several states, which are more than their marks."""
    forms = setting.state_forms
    seen = len(setting.data.kinds) - ("recruitment" in forms)
    return setting.estimator == STATES and seen > 1 and "double_marks" not in forms


def _deaths(setting: Setting, from_age: float | None) -> Iterator[Choice]:
    data = setting.data
    ages = [from_age] if from_age is not None else adult_ages(setting) or [setting.ladder[:2][-1]]
    if len(ages) > 2 and setting.well_seen[0] < 1 and ages[0] < 2:
        # Yearlings of long-lived animals often die a little more than adults: too little for a
        # criterion to notice, but enough to flatten the slope (Gaillard et al. 2004 drop them too).
        ages = ages[1:]
    yield Choice(FROM_AGE, tuple(ages), ages[len(ages) // 2])
    if (setting.well_seen < ages[-1]).sum() > 2:
        yield Choice(YOUNG, (POOLED, EACH), EACH)
    marked_older = data.count[data.age > setting.ladder[0]].sum()
    if setting.estimator in (SIGHTINGS, STATES) and min(marked_older, setting.resighted) >= FEW:
        yield Choice(TRANSIENTS, _NO_YES, True)
    if setting.by and not setting.asked:
        yield Choice(MORTALITY_BY, _NO_YES, True)
    if _several_states(setting):
        yield Choice(MORTALITY_STATE, _NO_YES, True)
    if data.occasions > 5:
        yield Choice(TREND, _NO_YES, False)
    if data.occasions > 5 and (
        setting.estimator != EXACT_TIMES or setting.ages["alive"].sum() < _MOST_YEARS_TIMED
    ):
        yield Choice(BAD_YEARS, _NO_YES, False, costly=True)
        if setting.has_ages:
            yield Choice(COHORTS, _NO_YES, False, costly=True)


def _other_causes(setting: Setting) -> Iterator[Choice]:
    for cause in setting.others:
        deaths = setting.recovered.get(cause, np.inf)
        if deaths >= FEW:
            start = YOUNG_APART if np.isfinite(deaths) else SLOPE
            yield Choice(SHAPE.format(cause), (CONSTANT, YOUNG_APART, SLOPE), start)
        if _MANY_RECOVERIES <= deaths < np.inf:
            yield Choice(SEASONS.format(cause), _NO_YES, False, costly=True)
        if 3 * FEW <= deaths < np.inf:
            yield Choice(PRESSURE.format(cause), _NO_YES, False)
    # Another cause's recovery cannot be told from its mortality, whose shape and trend serve both.
    if setting.estimator != EXACT_TIMES and setting.recovered.get(setting.target, 0) >= 3 * FEW:
        yield Choice(REPORTS, (CONSTANT, DRIFT, YOUNG_APART, YEARLY), CONSTANT)
