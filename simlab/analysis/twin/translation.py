"""States what was fitted to one group of animals in a scenario's keys."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from simlab.analysis.twin.age_shape import EXACT, Shape, Spans
from simlab.analysis.twin.fitted import Fitted, column_of
from simlab.analysis.twin.live_states import live_states
from simlab.analysis.twin.main_effects import Effects, by_age, main_effects
from simlab.data.capture import CaptureData
from simlab.hazards.laws import LAWS
from simlab.hazards.schedule import ALL
from simlab.scenario.model import Scenario
from simlab.support.settings import override, validate

PLACE = "The scenario from this fit"
_WORTH_SAYING = 0.01


@dataclass
class Translation:
    """
    Attributes:
        data: The group's animals.
        measured: Their covariates that are measurements.
        effects: Those of each quantity, once it has been translated.
        notes: What had to be simplified.
    """

    fitted: Fitted
    data: CaptureData
    measured: pd.DataFrame
    effects: dict[str, Effects] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> dict[str, str]:
        """Each fitted cause's name in the scenario, which takes no dot and starts with a letter."""
        names: dict[str, str] = {}
        for cause in _causes_in(self.fitted):
            name = self.data.target if cause == ALL else cause
            name = re.sub(r"^(?![^\W\d_])", "cause_", name.replace(".", "_"))
            while name != cause and name in (*names.values(), *_causes_in(self.fitted)):
                name += "_"
            names[cause] = name
        return names

    def world(self, survey: dict[str, Any]) -> dict[str, Any]:
        """A scenario's table, around these keys of its `[survey]`."""
        keys: dict[str, Any] = {"target": self.names[self.fitted.fit._mortality().target]}
        for cause, name in self.names.items():
            keys[f"causes.{name}"] = self._mortality(cause)
            keys |= self._recovery(cause, name)
        keys |= self._detection() | self._frailty() | self._covariates()
        if "marked" in self.fitted.cells:
            keys["states"] = live_states(self.fitted, self.effects, self.names, self.notes)
        table = override({"survey": survey}, keys)
        return override(table, self._processes(validate(Scenario, table, PLACE)))

    def _mortality(self, cause: str) -> dict[str, Any]:
        quantity, is_target = f"mortality.{cause}", cause == self.fitted.fit._mortality().target
        cells = self.fitted.cells[quantity]
        spans, codes = np.unique(cells[["age", "length"]], axis=0, return_inverse=True)
        (start, length), codes = spans.T, codes.ravel()
        found = self._split(quantity, cells.assign(span=codes), "span", ["first"])
        summed = np.exp(found.level + np.zeros(len(spans)) + found.factors.get("span", 0.0))
        animals = np.bincount(codes, cells["weight"]) + 1e-6
        table = Spans(start, start + length, np.asarray(summed), animals)
        shape = table.best(list(self._named_laws(cause)), is_target=is_target)
        if (misfit := table.misfit(shape)) > EXACT:
            self.notes.append(
                f"Mortality from {'all causes' if cause == ALL else cause} is the {shape.law} law "
                f"nearest to the fitted curve, which it misses by {misfit:.1%}."
            )
        if cause == ALL:
            self.notes.append(f"The fit has one hazard for all causes, here {self.names[cause]}.")
        elif self.names[cause] != cause:
            self.notes.append(f'The cause "{cause}" is here called {self.names[cause]}.')
        first = {"first": found.slopes["first"]} if "first" in found.slopes else {}
        return shape.keys() | first | self._lists(found, self.data.occasions - 1)

    def _named_laws(self, cause: str) -> Iterator[Shape]:
        """Each law whose parameters are all among the estimates, with each onset in the options."""
        estimates, option = self.fitted.fit.estimates, self.fitted.option
        stated = (onset for m in (option("mortality") or {}).values() for onset in m.onset or ())
        onsets = sorted({0.0, *(option("onset") or ()), *stated})
        for law in sorted(LAWS.values(), key=lambda law: -len(law.parameters)):
            if all(f"{cause}.{name}" in estimates for name in law.parameters):
                values = {name: estimates[f"{cause}.{name}"].estimate for name in law.parameters}
                yield from (Shape(law.name, values, a) for a in onsets if law.plateau or not a)

    def _recovery(self, cause: str, name: str) -> dict[str, Any]:
        if (quantity := f"recovery.{cause}") not in self.fitted.cells:
            return {}
        found = self._split(quantity, self.fitted.cells[quantity], "age")
        lists = self._lists(found, self.data.occasions - 1)
        keys = {f"reports.{name}.{key}": values for key, values in lists.items()}
        if "unknown_cause" in self.fitted.cells:
            keys[f"reports.{name}.unknown"] = self._mean("unknown_cause")
        return {f"causes.{name}.recovery": _chance(found.level)} | keys

    def _detection(self) -> dict[str, Any]:
        if self.fitted.cells["detection"].empty:  # nobody looked for live animals
            return {"survey.detection": 0.0}
        found = self._split("detection", self.fitted.cells["detection"], "age", ["just_seen"])
        keys = self._lists(found, self.data.occasions)
        if "hidden" in found.factors:
            keys |= {"classes": list(found.factors["hidden"]), "shares": self._shares("detection")}
        keys = {f"detection.{key}": value for key, value in keys.items()}
        return {"survey.detection": _chance(found.level)} | keys

    def _frailty(self) -> dict[str, Any]:
        stated, table = self.fitted.option("frailty"), {}
        classes = {
            name: factors["hidden"]
            for cause, name in self.names.items()
            if "hidden" in (factors := self.effects[f"mortality.{cause}"].factors)
        }
        if getattr(stated, "distribution", "none") != "none":
            variance = stated.variance or self.fitted.fit.estimates["frailty.variance"].estimate
            table = {"distribution": stated.distribution, "variance": variance}
            table |= {"causes": [self.names[c] for c in stated.causes]} if stated.causes else {}
            self.notes += ["The classes of survival are left out."] * bool(classes)
        elif classes:
            multipliers = list(np.exp(next(iter(classes.values()))))
            table = {"distribution": "classes", "multipliers": multipliers, "causes": [*classes]}
            table["shares"] = self._shares("survival")
        return {"frailty": table} if table else {}

    def _covariates(self) -> dict[str, Any]:
        keys = {}
        for name, values in self.measured.items():
            column = column_of(name)
            slopes = {q: e.slopes[column] for q, e in self.effects.items() if column in e.slopes}
            on = {n: slopes[q] for c, n in self.names.items() if (q := f"mortality.{c}") in slopes}
            mean = np.average(values, weights=self.data.count)
            sd = np.average((values - mean) ** 2, weights=self.data.count) ** 0.5
            table = {"mean": mean, "sd": sd, "detection": slopes.get("detection", 0.0)}
            table |= {"effect": next(iter(on.values())), "causes": [*on]} if on else {}
            if slopes and sd:
                keys[f"covariates.{_as_a_word(name)}"] = table
                self.notes.append(f"The covariate {name} is normal, with one effect on mortality.")
        return keys

    def _processes(self, world: Scenario) -> dict[str, Any]:
        """Whatever the world's processes say that a fit can fill in."""
        keys: dict[str, Any] = {}
        slopes = {f"{q}[{n}]": v for q, e in self.effects.items() for n, v in e.slopes.items()}
        for key, quantity in world.fitted_keys().items():
            cells = self.fitted.cells.get(quantity)
            if quantity in slopes:
                keys[key] = slopes[quantity]
            elif cells is not None and "hidden" in cells and cells["hidden"].nunique() > 1:
                keys[key] = list(cells.groupby("hidden")["value"].mean())
                keys["emigration.shares"] = self._shares("emigration")
            elif cells is not None:
                keys[key] = self._mean(quantity)
        if "emigration.return" in keys and self.fitted.option("redraw"):
            keys["emigration.redraw"] = True
        if "marks.loss" in keys and self.fitted.option("marks").number > 1:
            keys["marks.number"] = 2
        return keys

    def _split(
        self, quantity: str, cells: pd.DataFrame, leading: str, switches: Sequence[str] = ()
    ) -> Effects:
        for name, values in self.measured.items():
            if (column := column_of(name)) in cells:
                mean = np.average(values, weights=self.data.count)
                cells = cells.assign(**{column: cells[column] - mean})
        if leading == "age" and "age" in cells:
            cells = cells.assign(age=np.floor(cells["age"] + 1e-9))
        factors = [leading, "year", "cohort", "hidden", "state"]
        numbers = [*switches, *map(column_of, self.measured)]
        found = main_effects(cells, factors, numbers, chance=leading == "age")
        if found.misfit > _WORTH_SAYING:
            what = quantity.removesuffix(f".{ALL}").replace(".", " from ", 1)
            self.notes.append(
                f"The fitted {what} has effects that a scenario cannot "
                f"hold, or that depend on each other. The twin's is out by {found.misfit:.0%}."
            )
        self.effects[quantity] = found
        return found

    def _lists(self, found: Effects, years: int) -> dict[str, Any]:
        lists = {}
        if "age" in found.factors:
            lists["by_age"] = by_age(found.factors["age"])
        if (by_year := found.factors.get("year")) is not None:
            lists["by_year"] = list(by_year.reindex(range(years), fill_value=0.0))
        if (by_cohort := found.factors.get("cohort")) is not None:
            born = range(max(int(by_cohort.index.max()), 0) + 1)
            lists["by_cohort"] = list(by_cohort.reindex(born, fill_value=0.0))
        return {key: (np.round(values, 5) + 0.0).tolist() for key, values in lists.items()}

    def _mean(self, quantity: str) -> float:
        values = self.fitted.cells[quantity]["value"]
        if np.ptp(values) > 1e-6:
            self.notes.append(f"The fitted {quantity} varies; the scenario has its mean.")
        return float(values.mean())

    def _shares(self, process: str) -> list[float]:
        classes = self.fitted.fit.tables()["classes"]
        shares = classes.loc[classes["process"] == process, "share"]
        return np.diff([0, *shares.cumsum().round(6)]).round(6).tolist()


def _causes_in(fitted: Fitted) -> list[str]:
    return [name.split(".", 1)[1] for name in fitted.cells if name.startswith("mortality.")]


def _as_a_word(name: object) -> str:
    return re.sub(r"\W|^(?=\d)", "_", str(name).lower())


def _chance(level: float) -> float:
    """Kept inside 0 and 1, as effects are added to its logit."""
    return float(np.clip(expit(level), 1e-6, 1 - 1e-6))
