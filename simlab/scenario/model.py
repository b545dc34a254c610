"""A scenario: the truth, the survey that watches it, and the estimators to try."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
import tomli_w
from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from simlab.hazards.schedule import ALL, HORIZON, Schedule, age_grid
from simlab.scenario.causes import Cause, true_schedule
from simlab.scenario.estimand_names import check_estimands
from simlab.scenario.frailty import Frailty
from simlab.scenario.population import Population
from simlab.scenario.processes.detection import UnevenDetection
from simlab.scenario.processes.emigration import Emigration
from simlab.scenario.processes.process import Process, Slider, processes_in
from simlab.scenario.processes.trap_response import TrapResponse
from simlab.scenario.survey import Survey
from simlab.scenario.sweep import cells, changed, keys_of, tidy_sweep
from simlab.support.arrays import Array, FrozenDict
from simlab.support.errors import InputError, suggest
from simlab.support.settings import (
    FORMAT,
    BadKey,
    OneOrMore,
    Settings,
    Whole,
    override,
    show,
    validate,
)


class Detection(UnevenDetection, TrapResponse):
    """The processes whose keys share the table `[detection]`."""


class EstimatorEntry(Settings):
    """An estimator to try. Keys other than `use` and `label` are its options."""

    model_config = ConfigDict(extra="allow")

    use: str
    label: str | None = None

    @property
    def name(self) -> str:
        return self.label or self.use

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Scenario(Settings):
    """A world whose truth is known. Get one from `load_scenario`; change it with `replace`."""

    format: Annotated[Whole, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str = ""
    description: str = ""
    source: str = ""
    target: str = "natural"
    causes: Annotated[dict[str, Cause], Field(min_length=1, max_length=20)]
    frailty: Frailty = Frailty()
    emigration: Emigration = Emigration()
    detection: Detection = Detection()
    population: Population | None = None
    survey: Survey
    estimators: tuple[EstimatorEntry, ...] = ()
    estimands: Annotated[tuple[str, ...], OneOrMore, AfterValidator(check_estimands)] = ("rate",)
    sweep: Any = FrozenDict[Any]()

    @field_validator("sweep")
    @classmethod
    def _check_sweep(cls, sweep: Any) -> Mapping[str, list[Any]]:
        return tidy_sweep(sweep)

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
        for trait, covariate in self.population.covariates.items() if self.population else ():
            named += [(f"population.covariates.{trait}.causes", n) for n in covariate.causes or ()]
        for key, name in named:
            if name not in self.causes:
                raise BadKey(key, name, f"no such cause. {suggest(name, self.causes)}")
        if len(self.detection.by_year) not in (0, self.survey.occasions):
            raise BadKey(
                "detection.by_year",
                self.detection.by_year,
                f"give {self.survey.occasions} values, one for each occasion.",
            )
        labels = [entry.name for entry in self.estimators]
        for index, label in enumerate(labels):
            if label in labels[:index]:
                raise BadKey(
                    f"estimators[{index + 1}].label", label, "is taken. Give each its own label."
                )
        return self

    @model_validator(mode="after")
    def _check_entry(self) -> Self:
        """Animals come from releases or from a breeding population, each with its own keys."""
        if self.population:
            self.population.male_causes(self.causes)
            foreign = ["releases", "release_age", "first_interval"]
            remedy = "a breeding population has no releases. Take this key out."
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

    def multipliers(self, frailty: Array) -> Array:
        """(animals, causes): what each of these frailties does to each hazard."""
        return np.where(np.isin(list(self.causes), self.frail_causes), frailty[:, None], 1.0)

    def schedule(
        self, *, population: bool = False, start: float = 0.0, years: float = HORIZON
    ) -> Schedule:
        """True mortality from age `start`: of an animal of frailty 1, or of the `population`."""
        one = true_schedule(self.causes, age_grid(start, years))
        frailties, shares = self.frailty.nodes()
        if not population:
            return one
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

    def processes(self) -> list[Process]:
        """Those that act in this world."""
        return [process for _, process in processes_in(self) if process.acts]

    def complications(self) -> list[str]:
        """What goes on besides death and plain sightings, in words."""
        return [process.called for process in self.processes()]

    def sliders(self) -> list[Slider]:
        """Of every process, under their dotted keys."""
        found = ((table, one) for table, process in processes_in(self) for one in process.sliders)
        return [slider._replace(key=f"{table}.{slider.key}") for table, slider in found]

    def fitted_keys(self) -> dict[str, str]:
        """Each dotted key that a fit can fill in, with the fit's name for it."""
        return {f"{t}.{k}": name for t, p in processes_in(self) for k, name in p.fitted.items()}

    def perfectly_observed(self) -> "Scenario":
        """The same lives, with no animal missed, away or of unknown age, and every death of another
        cause reported."""
        changes: dict[str, Any] = {"survey.detection": 1.0}
        changes |= {f"{t}.{key}": None for t, one in processes_in(self) for key in one.flaws()}
        for name in {*self.recovered_causes, *(set(self.causes) - {self.target})}:
            changes[f"causes.{name}.recovery"] = 1.0
        ages = {"survey.marked_at_birth": 1.0, "survey.aged_at_capture": 1.0}
        return self.replace(changes | (ages if self.population else {}))

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as in `{"survey.detection": 0.3}`."""
        return validate(Scenario, changed(self.to_dict(), changes), "Scenario")

    def grid(self, place: str = "Scenario") -> list[tuple[dict[str, Any], "Scenario"]]:
        """Each point of the sweep: the swept values, and the scenario there. The last runs fastest.

        Without a sweep there is one point, the scenario itself.
        """
        if not self.sweep:
            return [({}, self)]
        base, points = override(self.to_dict(), {"sweep": None}), []
        axes = [list(zip(values, cells(values), strict=True)) for values in self.sweep.values()]
        for choice in product(*axes):
            chosen = dict(zip(self.sweep, choice, strict=True))
            changes = {key: value for axis, (value, _) in chosen.items() for key in keys_of(axis)}
            where = f"{place}: sweep at " + ", ".join(
                f"{k} = {show(v)}" for k, v in changes.items()
            )
            try:
                table = override(base, changes)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            shown = {axis: cell for axis, (_, cell) in chosen.items()}
            points.append((shown, validate(Scenario, table, where)))
        return points

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as a scenario file holds them."""
        given = self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
        for section in ("survey", "emigration", "detection"):
            for key, value in given.get(section, {}).items():
                if isinstance(value, list) and len(value) == 1:
                    given[section][key] = value[0]
        if not self.sweep:
            given.pop("sweep", None)
        return {"format": FORMAT} | given

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict(), multiline_strings=True)

    def __str__(self) -> str:
        return self.to_toml()

    def __repr__(self) -> str:
        return f"<Scenario {self.title!r}: causes {', '.join(self.causes)}>"
