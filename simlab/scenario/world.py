"""The truth and the survey that watches it. This is also the list of the world's processes.

To add a process, write its module in `processes/` and give it a line here: as a field of `World`
if it has a table of its own, or as a base of the table whose keys it adds to.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from simlab.hazards.schedule import ALL, HORIZON, Schedule, age_grid
from simlab.scenario.causes import Cause, true_schedule
from simlab.scenario.groups import Group, group_tables
from simlab.scenario.individuals import Covariate, Covariates, Frailty
from simlab.scenario.population import Population
from simlab.scenario.processes.detection import UnevenDetection
from simlab.scenario.processes.emigration import Emigration
from simlab.scenario.processes.marks import Marks
from simlab.scenario.processes.process import Process, Slider, processes_in
from simlab.scenario.processes.reports import Reports
from simlab.scenario.processes.states import States
from simlab.scenario.processes.transients import Transients
from simlab.scenario.processes.trap_response import TrapResponse
from simlab.scenario.processes.wrong_ages import WrongAges
from simlab.scenario.survey import Design
from simlab.support.arrays import Array, FrozenDict
from simlab.support.calls import explained
from simlab.support.errors import suggest
from simlab.support.settings import BadKey, Settings, explain


class Detection(UnevenDetection, TrapResponse):
    """The processes whose keys share the table `[detection]`."""


class Survey(Design, Transients, WrongAges):
    """The design, and the processes whose keys share the table `[survey]` with it."""


class Part(NamedTuple):
    """One group's world, and its covariates in the data. Without groups, the whole is one part."""

    name: str
    labels: Mapping[str, Any]
    world: "World"


@explained
class World(Settings):
    """Processes act in the order of their tables here."""

    target: str = "natural"
    causes: Annotated[dict[str, Cause], Field(min_length=1, max_length=20)]
    frailty: Frailty = Frailty()
    covariates: Covariates = Field(default_factory=FrozenDict)
    states: States = States()
    emigration: Emigration = Emigration()
    detection: Detection = Detection()
    marks: Marks = Marks()
    reports: Reports = Reports()
    population: Population | None = None
    survey: Survey
    groups: Annotated[dict[str, Group], Field(max_length=50)] = Field(default_factory=FrozenDict)

    @field_validator("causes")
    @classmethod
    def _check_causes(cls, causes: dict[str, Cause]) -> dict[str, Cause]:
        for name in causes:
            if name == ALL or not name[:1].isalpha() or "." in name:
                raise BadKey(name, None, f'rename it: start with a letter; no dot; not "{ALL}".')
        links = {name: cause.link for name, cause in causes.items() if cause.link}
        for name, link in links.items():
            if link != (first := next(iter(links.values()))):
                raise BadKey(f"{name}.link", link, f'all causes share one link. Use "{first}".')
        return FrozenDict(causes)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        named = [("target", self.target), *(("frailty.causes", n) for n in self.frail_causes)]
        inherited = self.population.covariates if self.population else {}
        for table, traits in (("population.", inherited), ("", self.covariates)):
            for trait, covariate in traits.items():
                named += [(f"{table}covariates.{trait}.causes", n) for n in covariate.causes or ()]
        for key, name in named:
            if name not in self.causes:
                raise BadKey(key, name, f"no such cause. {suggest(name, self.causes)}")
        for trait in inherited.keys() & self.covariates.keys():
            raise BadKey(f"covariates.{trait}", None, "is in [population] too. State it once.")
        for name, cause in self.causes.items():
            cause.check_calendar(self.survey, f"causes.{name}.")
        return self

    @model_validator(mode="after")
    def _check_processes(self) -> Self:
        telling = []
        for table, process in self._acting():
            try:
                process.check(self.causes, self.survey)
            except BadKey as fault:
                raise BadKey(f"{table}.{fault.key}", fault.value, str(fault)) from None
            telling += [f"{table}.{process.kinds_key}"] * bool(process.kinds_key)
        if len(telling) > 1:
            problem = f"cannot be combined with {telling[0]}: both name the kinds of sighting."
            raise BadKey(telling[1], None, f"{problem} Take one of them out.")
        return self

    @model_validator(mode="after")
    def _check_entry(self) -> Self:
        """Animals come from releases or from a breeding population, each with its own keys."""
        if self.population:
            self.population.male_causes(self.causes)
            foreign = ["releases", "release_age", "first_interval"]
            remedy = "a breeding population has no releases. Take this key out."
            for name, cause in self.causes.items():
                if cause.first:
                    raise BadKey(f"causes.{name}.first", cause.first, remedy)
        else:
            foreign = ["marked_at_birth", "aged_at_capture"]
            remedy = "this is for a breeding population. Add a [population] table, or take it out."
        for key in foreign:
            if (value := getattr(self.survey, key)) != Survey.model_fields[key].default:
                raise BadKey(f"survey.{key}", value, remedy)
        if not (self.population or self.survey.releases):
            raise BadKey(
                "survey.releases", None, "this key is required. Add it, or a [population]."
            )
        return self

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        """All groups end up in one table of data, so they must have the same columns."""
        parts = self.parts() if self.groups else []
        for name, labels, world in parts:
            measured = {*world.all_covariates, *["sex"] * bool(world.population)}
            kinds = [{k: isinstance(v, str) for k, v in p.items()} for p in (labels, parts[0][1])]
            faults = {
                "causes": world.causes.keys() != self.causes.keys(),
                "covariates": world.all_covariates.keys() != self.all_covariates.keys(),
                "population": bool(world.population) != bool(self.population),
                "states": world.states.named.keys() != self.states.named.keys(),
            }
            for key in filter(faults.get, faults):
                problem = "a group may change these, but not add to them. State them outside it."
                raise BadKey(f"groups.{name}.{key}", None, problem)
            if "." in name or not name:
                raise BadKey(f"groups.{name}", None, "rename it: a word, with no dot.")
            if kinds[0] != kinds[1] or measured & labels.keys():
                problem = "give all groups labels of the same names, which no covariate has."
                raise BadKey(f"groups.{name}.labels", dict(labels), problem)
        return self

    @property
    def rate(self) -> float:
        """The true rate of senescence of the target cause; NaN if its law has none."""
        return self.causes[self.target].true_rate

    @property
    def frail_causes(self) -> tuple[str, ...]:
        return self.frailty.causes or (self.target,)

    @property
    def recovered_causes(self) -> tuple[str, ...]:
        return tuple(name for name, cause in self.causes.items() if cause.recovery > 0)

    @property
    def draws_years(self) -> bool:
        """Whether any effect of year or cohort is drawn anew for each replicate."""
        tables = (*self.causes.values(), self.detection, *self.reports.named.values())
        return any(table.year_sd or table.cohort_sd for table in tables)

    @property
    def all_covariates(self) -> dict[str, Covariate]:
        return {**(self.population.covariates if self.population else {}), **self.covariates}

    def multipliers(self, frailty: Array) -> Array:
        """(animals, causes): what each of these frailties does to each hazard."""
        return np.where([name in self.frail_causes for name in self.causes], frailty[:, None], 1.0)

    def schedule(
        self, *, population: bool = False, start: float = 0.0, years: float = HORIZON
    ) -> Schedule:
        """True mortality from age `start`: of an animal of frailty 1, or of the `population`.

        It is that of `[causes]`, before any effect of year, cohort, covariate, state or group.
        """
        one = true_schedule(self.causes, age_grid(start, years))
        if not population:
            return one
        frailties, shares = self.frailty.nodes()
        multipliers = self.multipliers(frailties)
        if start:
            before = true_schedule(self.causes, np.minimum(age_grid(0, start), start))
            risk = multipliers @ before.steps.sum(axis=1)
            shares = shares * np.exp(risk.min() - risk)
        kinds = [
            Schedule(one.ages, one.causes, one.steps * by[:, None], one.smooth)
            for by in multipliers
        ]
        return Schedule.mixture(kinds, shares / shares.sum())

    def parts(self) -> list[Part]:
        """The world of each group."""
        if not self.groups:
            return [Part("", {}, self)]
        whole = self._given(include=World.model_fields.keys() - {"groups"})
        if self.population:
            whole["population"]["founders"] = self.population.founders
        parts = []
        for name, table in group_tables(whole, self.groups):
            try:
                world = World.model_validate(table)
            except ValidationError as error:
                key, _, problem = explain(error).partition(": ")
                raise BadKey(f"groups.{name}.{key}", None, problem) from None
            parts.append(Part(name, self.groups[name].labels or {"group": name}, world))
        return parts

    def processes(self) -> list[Process]:
        """Those that act in this world."""
        return [process for _, process in self._acting()]

    def complications(self) -> list[str]:
        """What goes on besides the laws of death, frailty and plain sightings, in words."""
        others = {
            "good and bad years": any(cause.varies for cause in self.causes.values()),
            "covariates": self.all_covariates,
            "groups": self.groups,
        }
        return [*(process.called for process in self.processes()), *filter(others.get, others)]

    def sliders(self) -> list[Slider]:
        """Of every process, under their dotted keys."""
        return [
            slider._replace(key=f"{table}.{slider.key}", acts=process.acts)
            for table, process in self._all_processes()
            for slider in process.sliders()
        ]

    def fitted_keys(self) -> dict[str, str]:
        """Each dotted key that a fit can fill in, with the fit's name for it."""
        return {
            f"{table}.{key}": name
            for table, process in self._all_processes()
            for key, name in process.fitted.items()
        }

    def _perfections(self) -> dict[str, Any]:
        """The changes that make the survey perfect. None takes a key out."""
        changes: dict[str, Any] = {"survey.detection": 1.0}
        changes |= {f"{t}.{key}": None for t, process in self._acting() for key in process.flaws()}
        for name in self.causes:
            if name != self.target or name in self.recovered_causes:
                changes[f"causes.{name}.recovery"] = 1.0
        if self.population:
            changes |= {"survey.marked_at_birth": 1.0, "survey.aged_at_capture": 1.0}
        for name, _, world in self.parts() if self.groups else ():
            changes |= {f"groups.{name}.{k}": value for k, value in world._perfections().items()}
        return changes

    def _all_processes(self) -> list[tuple[str, Process]]:
        """Each with the name of its table."""
        tables = vars(self).items()
        return [(name, process) for name, table in tables for process in processes_in(table)]

    def _acting(self) -> Iterator[tuple[str, Process]]:
        return ((table, process) for table, process in self._all_processes() if process.acts)

    def _given(self, **which: Any) -> dict[str, Any]:
        """The keys that were given, as a scenario file holds them."""
        return self.model_dump(
            mode="json", by_alias=True, exclude_unset=True, exclude_none=True, **which
        )
