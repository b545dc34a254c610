"""The true causes of death: a law on the hazard scale, or a link on the probability scale."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy.special import expit, softmax

from simlab.hazards.checks import check_onset, check_value, find_law
from simlab.hazards.laws import LAWS
from simlab.hazards.schedule import Schedule
from simlab.scenario.effects import Years
from simlab.scenario.moment import Moment
from simlab.scenario.survey import Design
from simlab.support.arrays import Array
from simlab.support.settings import (
    BadKey,
    NonNegative,
    Number,
    OneOrMore,
    Probability,
    check_keys,
)

_LINK_KEYS = ["link", "intercept", "slope", "quadratic"]
TIMING = [*Years.model_fields, "first", "starts", "stops"]
_COMMON_KEYS = ["young", "onset", "recovery", *TIMING]


class Cause(Years):
    """One cause of death. A law's parameters are keys beside `law`.

    Beside a law, `young` holds the hazards at ages 0, 1 and so on, and the law starts where they
    end. Effects of year and cohort are added to the log hazard, and so is `first` in the interval
    after marking. The cause acts from the time `starts` until the time `stops`.
    """

    model_config = ConfigDict(extra="allow")

    law: str | None = None
    link: Literal["logit", "mlogit", "loglog", "identity"] | None = None
    intercept: Number | None = None
    slope: Number = 0.0
    quadratic: Number = 0.0
    young: Annotated[tuple[Number, ...], OneOrMore] = ()
    onset: NonNegative = 0.0
    recovery: Probability = 0.0
    first: Number = 0.0
    starts: Number | None = None
    stops: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_form(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if "link" in given and "law" not in given:
            check_keys(given, [*_LINK_KEYS, *_COMMON_KEYS])
            return given
        if "law" not in given:
            raise BadKey("law", None, f"give a law (or a link). The laws: {', '.join(LAWS)}.")
        law = find_law(given["law"])
        check_keys(given, ["law", *law.parameters, *_COMMON_KEYS])
        for name in law.parameters:
            if name not in given:
                needs = ", ".join(law.parameters)
                raise BadKey(name, None, f"this key is required. The {law.name} law has: {needs}.")
            check_value(law, name, given[name])
        if given.get("onset"):
            check_onset(law, given["onset"])
        return {key: float(v) if key in law.parameters else v for key, v in given.items()}

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if self.link and self.intercept is None:
            raise BadKey("intercept", None, "this key is required with a link. Add it.")
        if self.law and min(self.young, default=0) < 0:
            raise BadKey("young", self.young, "beside a law these are hazards. Give 0 or more.")
        if self.starts is not None and self.stops is not None and self.stops <= self.starts:
            raise BadKey("stops", self.stops, f"give a time after starts, {self.starts:g}.")
        return self

    def check_calendar(self, survey: Design, table: str) -> None:
        self.check_years(survey.occasions - 1, "interval", table)
        for key, time in (("starts", self.starts), ("stops", self.stops)):
            if time is not None and np.abs(survey.calendar - time).min() > 1e-6:
                first, last = survey.calendar[[0, -1]]
                problem = f"give the time of an occasion, from {first:g} to {last:g}."
                raise BadKey(f"{table}{key}", time, problem)

    @property
    def varies(self) -> bool:
        """Whether the hazard depends on more than age."""
        return any(getattr(self, key) != Cause.model_fields[key].default for key in TIMING)

    def multiplier(self, at: Moment, name: str) -> Array:
        """What the hazard is multiplied by in the interval that starts `at`.

        The years before and after the survey are average ones.
        """
        during = (at.occasion >= 0) & (at.occasion < at.survey.occasions - 1)
        effect = np.where(during, self.of_year(at, f"death by {name}"), 0)
        effect = effect + self.of_cohort(at, f"death by {name}")
        effect = effect + self.first * (at.occasion == at.marked)
        date = at.survey.calendar[0] + at.year + 1e-5
        begun = self.starts is None or date > self.starts
        ended = self.stops is not None and date > self.stops
        return np.exp(effect.clip(-50, 50)) * begun * np.logical_not(ended)

    @property
    def values(self) -> dict[str, float]:
        """The law's parameters."""
        return dict(self.model_extra or {})

    @property
    def true_rate(self) -> float:
        """The rate of senescence: 0 for a constant hazard, NaN for a law that has no such rate."""
        if self.link:
            return np.nan if self.quadratic else self.slope
        return self.values.get("rate", 0.0 if self.law == "constant" else np.nan)

    def cumulative(self, ages: Array) -> Array:
        """The hazard of a law and its young, summed from birth to each age."""
        grown = len(self.young)
        early = np.interp(ages, np.arange(grown + 1), np.cumsum([0, *self.young])) if grown else 0
        since, onset = np.maximum(ages - grown, 0), max(self.onset - grown, 0)
        return early + LAWS[str(self.law)].cumulative(since, self.values, onset)

    def predictor(self, years: Array) -> Array:
        """Yearly mortality on the link's scale, at whole years of age."""
        since = np.maximum(years - self.onset, 0)
        line = (self.intercept or 0.0) + self.slope * since + self.quadratic * since**2
        for year, value in enumerate(self.young):
            line[years == year] = value
        return line


def true_schedule(causes: Mapping[str, Cause], ages: Array) -> Schedule:
    """The hazards of an animal of frailty 1. Under a link they are level within a year of age."""
    steps = {name: np.diff(cause.cumulative(ages)) for name, cause in causes.items() if cause.law}
    # A law's integral is held flat once it is astronomical; its hazard is not zero there.
    for step in steps.values():
        step[np.cumsum(step) > 1e12] = np.inf
    linked = {name: cause for name, cause in causes.items() if cause.link}
    if linked:
        chances = _yearly_chances(list(linked.values()), np.floor(ages[:-1] + 1e-9))
        total = chances.sum(axis=0)
        hazards = -np.log1p(-np.minimum(total, 1 - 1e-12)) * chances / np.maximum(total, 1e-300)
        steps |= dict(zip(linked, hazards * np.diff(ages), strict=True))
    return Schedule(ages, tuple(causes), np.array([steps[name] for name in causes]), not linked)


def _yearly_chances(causes: list[Cause], years: Array) -> Array:
    lines = np.array([cause.predictor(years) for cause in causes])
    match causes[0].link:
        case "logit":
            return expit(lines)
        case "mlogit":
            return softmax(np.vstack([lines, np.zeros_like(years)]), axis=0)[:-1]
        case "loglog":
            return -np.expm1(-np.exp(np.minimum(lines, 50)))
    return np.clip(lines, 0, 1)
