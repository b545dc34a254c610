"""Which deaths are reported depends on age and year, and the cause may be told wrongly."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy.special import expit, logit

from simlab.scenario.causes import Cause
from simlab.scenario.effects import YearsAndAges
from simlab.scenario.moment import Moment
from simlab.scenario.processes.process import Process, Slider
from simlab.scenario.survey import Design
from simlab.support.arrays import Array, FrozenDict
from simlab.support.errors import suggest
from simlab.support.settings import BadKey, Probability

UNKNOWN = "unknown"


class Report(YearsAndAges):
    """Effects are added to the logit of the cause's `recovery`, by the interval's start.

    Of the deaths that are reported, the share `unknown` has no cause, and `mistaken` gives the
    share that is put down to each other cause.
    """

    unknown: Probability = 0.0
    mistaken: dict[str, Probability] = Field(default_factory=FrozenDict)

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if self.unknown + sum(self.mistaken.values()) > 1 + 1e-9:
            raise BadKey("mistaken", self.mistaken, "with `unknown`, these add up to over 1.")
        return self


class Reports(Process):
    """A table for each cause whose reports are uneven."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Report] = Field(init=False)

    called = "uneven reports of death"

    @property
    def named(self) -> dict[str, Report]:
        return self.__pydantic_extra__

    def check(self, causes: Mapping[str, Cause], survey: Design) -> None:
        for name, report in self.named.items():
            check_recovered(name, name, causes)
            report.check_years(survey.occasions - 1, "interval", f"{name}.")
            others = [other for other in causes if other != name]
            for other in report.mistaken.keys() - others:
                problem = f"name another of the causes. {suggest(other, others)}"
                raise BadKey(f"{name}.mistaken.{other}", report.mistaken[other], problem)

    def sliders(self) -> Iterator[Slider]:
        for name, report in self.named.items():
            title = name.capitalize()
            yield Slider(f"{name}.age_slope", f"{title}: reports by age (logit)", -0.3, 0.3, 0.02)
            yield Slider(f"{name}.unknown", f"{title}: cause not told", 0, 0.5, 0.05)
            for other in report.mistaken:
                yield Slider(f"{name}.mistaken.{other}", f"{title}: told as {other}", 0, 0.5, 0.05)

    def flaws(self) -> list[str]:
        return list(self.named)

    def on_recovery(self, at: Moment, cause: str, chance: Array) -> Array:
        if cause not in self.named:
            return chance
        return expit(logit(chance) + self.named[cause].shift(at, f"reports of {cause}"))

    def as_told(self, causes: Mapping[str, Cause]) -> tuple[tuple[str, ...], Array]:
        """The causes that the data can hold, and (causes, those): what a report says."""
        names = list(dict.fromkeys([*causes, UNKNOWN]))
        told = np.zeros((len(causes), len(names)))
        for row, (name, cause) in enumerate(causes.items()):
            if report := self.named.get(name):
                for other, share in (*report.mistaken.items(), (UNKNOWN, report.unknown)):
                    told[row, names.index(other)] += share
            told[row, row] += max(1 - told[row].sum(), 0) * (cause.recovery > 0)
        used = np.flatnonzero(told.any(axis=0))
        return tuple(names[column] for column in used), told[:, used]


def check_recovered(key: str, cause: str, causes: Mapping[str, Cause]) -> None:
    if cause not in causes:
        raise BadKey(key, None, f"no such cause. {suggest(cause, causes)}")
    if not causes[cause].recovery:
        raise BadKey(key, None, f"no such death is reported. Set causes.{cause}.recovery above 0.")
