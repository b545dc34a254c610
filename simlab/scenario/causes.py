"""The true causes of death: a law on the hazard scale, or a link on the probability scale."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from scipy.special import expit, softmax

from simlab.hazards.checks import check_onset, check_value, find_law
from simlab.hazards.laws import LAWS
from simlab.hazards.schedule import Schedule
from simlab.support.arrays import Array
from simlab.support.settings import (
    BadKey,
    NonNegative,
    Number,
    OneOrMore,
    Probability,
    Settings,
    check_keys,
)

_LINK_KEYS = ["link", "intercept", "slope", "quadratic", "young"]


class Cause(Settings):
    """One cause of death. A law's parameters are keys beside `law`."""

    model_config = ConfigDict(extra="allow")

    law: str | None = None
    link: Literal["logit", "mlogit", "loglog", "identity"] | None = None
    intercept: Number | None = None
    slope: Number = 0.0
    quadratic: Number = 0.0
    young: Annotated[tuple[Number, ...], OneOrMore] = ()
    onset: NonNegative = 0.0
    recovery: Probability = 0.0

    @model_validator(mode="before")
    @classmethod
    def _check_form(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if "link" in given and "law" not in given:
            check_keys(given, [*_LINK_KEYS, "onset", "recovery"])
            return given
        if "law" not in given:
            raise BadKey("law", None, f"give a law (or a link). The laws: {', '.join(LAWS)}.")
        law = find_law(given["law"])
        check_keys(given, ["law", *law.parameters, "onset", "recovery"])
        for name in law.parameters:
            if name not in given:
                needs = ", ".join(law.parameters)
                raise BadKey(name, None, f"this key is required. The {law.name} law has: {needs}.")
            check_value(law, name, given[name])
        if given.get("onset"):
            check_onset(law, given["onset"])
        return {key: float(v) if key in law.parameters else v for key, v in given.items()}

    @model_validator(mode="after")
    def _need_intercept(self) -> Self:
        if self.link and self.intercept is None:
            raise BadKey("intercept", None, "this key is required with a link. Add it.")
        return self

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

    def predictor(self, years: Array) -> Array:
        """Yearly mortality on the link's scale, at whole years of age."""
        since = np.maximum(years - self.onset, 0)
        line = (self.intercept or 0.0) + self.slope * since + self.quadratic * since**2
        for year, value in enumerate(self.young):
            line[years == year] = value
        return line


def true_schedule(causes: Mapping[str, Cause], ages: Array) -> Schedule:
    """The hazards of an animal of frailty 1. Under a link they are level within a year of age."""
    steps = {
        name: np.diff(LAWS[cause.law].cumulative(ages, cause.values, cause.onset))
        for name, cause in causes.items()
        if cause.law
    }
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
