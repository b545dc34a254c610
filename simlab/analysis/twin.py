"""From a fit to a scenario: the world that it describes, under a survey like the real one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from simlab.data.capture import NEVER, CaptureData
from simlab.fitting.curves import describe_group
from simlab.fitting.results import Fit
from simlab.hazards.laws import LAWS, Law
from simlab.hazards.nearest import Curve
from simlab.hazards.schedule import ALL
from simlab.scenario.model import Scenario
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.settings import EVERY, validate

_EXACT, _CLOSE = 1e-4, 0.05
"""Misfits of a law to a fitted curve: rounding error, and near enough to prefer the simpler law."""
_RELEASE_AGES = 10


def scenario_from_fit(fit: Fit, at: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario whose truth is the fit, and whose survey has the design of the fit's data.

    Its `description` says wherever a scenario could not hold the fit exactly.

    Args:
        at: Covariate values for mortality, as in `{"sex": "f"}`. Default: the fit's first group.
    """
    if not (fit.usable and fit.mortality and fit.method and fit.data):
        raise InputError(
            "A scenario needs a fit from simlab.fit that gave an answer and has a mortality curve. "
            f"This one's status is {fit.status}."
        )
    reader = _Reader(fit, fit.data)
    survey, years = reader.design()
    survey["detection"], detection = reader.detection(years)
    frailty = reader.frailty()
    causes = reader.causes({**(at or {}), **({"of": "individual"} if frailty else {})})
    target = fit.data.target if fit.mortality.target == ALL else fit.mortality.target
    if fit.status != "ok":
        reader.notes.append(f"The fit's status was {fit.status}: other truths suit the data too.")
    parts = {"frailty": frailty, "emigration": reader.emigration(), "detection": detection}
    table = {
        "title": "Data like mine",
        "description": " ".join(reader.notes),
        "source": f"A fit of {fit.method.name} to {fit.data.animals:,.0f} animals.",
        "target": target,
        "causes": causes,
        **{name: part for name, part in parts.items() if part},
        "survey": survey,
        "estimators": _estimators(causes, target, reader.known_recovery()),
    }
    return validate(Scenario, table, "The scenario from this fit")


def _estimators(
    causes: dict[str, dict[str, Any]], target: str, recovery: float | None
) -> list[dict[str, Any]]:
    """The usual three, each with the right law, so that any bias is not that of a wrong shape."""
    shape: dict[str, Any] = {
        key: causes[target][key] for key in ("law", "onset") if key in causes[target]
    }
    shape = {} if shape in ({"law": "gompertz"}, {"law": "constant"}) else shape
    return [
        {"use": "conflated-cjs", **shape},
        {"use": "right-censoring", **shape},
        {"use": "cause-specific-hmm", **shape, **({"recovery": recovery} if recovery else {})},
    ]


@dataclass
class _Reader:
    """Reads each part of a scenario from a fit, and notes what it had to simplify."""

    fit: Fit
    data: CaptureData
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Only a likelihood fit has the table of values; a sampler's tables are slow to make.
        self.tables = self.fit.tables() if hasattr(self.fit.method, "solve") else {}

    def option(self, name: str) -> Any:
        return getattr(self.fit.method, name, None)

    def known_recovery(self) -> float | None:
        """The one value at which the fit fixed recovery, if it did."""
        return getattr((self.option("recovery") or {}).get(EVERY), "value", None)

    def design(self) -> tuple[dict[str, Any], Array]:
        """The keys of `[survey]` but detection, and the scenario's occasion for each real one."""
        data = self.data
        gaps = np.resize(self.option("intervals") or np.diff(data.times), data.occasions - 1)
        if np.abs(gaps - np.maximum(gaps.round(), 1)).max() > 0.1:
            raise InputError(
                "A scenario's occasions are whole years apart, and these are not. Pool them by "
                "year, or write the scenario by hand."
            )
        years = np.append(0, np.cumsum(gaps.round())).astype(int)
        age = np.zeros_like(data.age) if self.option("ages") == "since-marking" else data.age
        marked = (data.first != NEVER) & (data.first < data.occasions - 1)
        used = marked & ~np.isnan(age)
        if not data.count[used].sum():
            raise InputError(
                "A scenario releases animals of known age, and these data have none. Give --age, "
                'or fit with ages = "since-marking".'
            )
        if unknown := data.count[marked & ~used].sum():
            self.notes.append(f"{unknown:,.0f} animals of unknown age are left out of the design.")
        releases = np.bincount(years[data.first[used]], data.count[used], years[-1])
        survey: dict[str, Any] = {
            "occasions": int(years[-1]) + 1,
            "releases": releases.round().astype(int).tolist(),
        }
        looked = years[(data.sightings > 0).any(axis=0)]
        recaptures = data.count[used] @ ((data.sightings[used] > 0).sum(axis=1) - 1)
        removals = data.count[used & data.removed & (data.last > data.first)].sum()
        first_interval = self.option("first_interval") or data.first_interval
        unusual = {
            "release_age": self._release_ages(age[used], data.count[used]),
            "skipped": (np.setdiff1d(np.arange(years[-1] + 1), looked) + 1).tolist(),
            "removal": _tidy(removals / max(recaptures, 1)),
            "first_interval": first_interval and min(first_interval, 1.0),
        }
        return survey | {key: value for key, value in unusual.items() if value}, years

    def _release_ages(self, age: Array, count: Array) -> list[int]:
        """Ages that share the releases evenly: the middles of equal slices of the real ones."""
        order = np.argsort(age)
        # A batch too small to share goes to the first ages listed, so every start is a fair mix.
        middles = ((np.arange(_RELEASE_AGES) * 3 + 4) % _RELEASE_AGES + 0.5) / _RELEASE_AGES
        places = np.searchsorted(np.cumsum(count[order]) / count.sum(), middles)
        ages = np.minimum(age[order][places].round(), 150).astype(int).tolist()
        if set(age) != {ages[0]}:
            self.notes.append("Ages at marking are the middles of ten equal slices of the real.")
        return ages if len(set(ages)) > 1 else ages[:1] if ages[0] else []

    def cells(self, quantity: str) -> pd.DataFrame:
        """The fitted `value` of a chance in each cell, beside whatever it depends on."""
        values = self.tables.get("values")
        if values is not None and len(rows := values[values["quantity"] == quantity]):
            places = [
                dict(part.split("=", 1) for part in where.split(", ") if "=" in part)
                for where in rows["where"]
            ]
            table = pd.DataFrame(places, index=range(len(rows)))
            return table.assign(value=rows["estimate"].to_numpy())
        named = self.fit.estimates.items()
        found = [e.estimate for name, e in named if name.partition("(")[0] == quantity]
        key, _, cause = quantity.partition(".")
        stated = self.option("back" if key == "return" else key)
        if isinstance(stated, Mapping):
            stated = stated.get(cause) or stated.get(EVERY)
        fixed = getattr(stated, "value", None)
        return pd.DataFrame({"value": found or ([] if fixed is None else [fixed])}, dtype=float)

    def chance(self, quantity: str) -> float:
        """One value for all animals; 0 if the model has no such chance."""
        values = self.cells(quantity)["value"]
        if values.nunique() > 1:
            self.notes.append(f"The fitted {quantity} varies; the scenario has its mean.")
        return _tidy(values.mean()) if len(values) else 0.0

    def detection(self, years: Array) -> tuple[float, dict[str, Any]]:
        """The mean, and the table `[detection]`: effects of class, year and age on the logit."""
        cells = self.cells("detection")
        if cells.empty:
            raise InputError(
                "This fit gives no value of detection for a scenario. Fit a simpler formula for it."
            )
        if len(cells) == 1:
            return _tidy(cells["value"].iloc[0]), {}
        left = logit(cells["value"].clip(0.001, 0.999))
        mean = left.mean()
        table: dict[str, Any] = {}
        left -= mean
        for name in cells.columns.intersection(["hidden", "year", "age"]):
            where = cells[name].astype(float)
            effect = left.groupby(where).mean()
            left -= where.map(effect)
            if name == "hidden":
                table |= {"classes": _tidy(effect), "shares": self._shares("detection")}
            elif name == "year":
                when = np.interp(effect.index, self.data.times, years)
                table["by_year"] = _tidy(np.interp(np.arange(years[-1] + 1), when, effect))
            else:
                ages = np.floor(effect.index.to_numpy() + 1e-9)
                table["by_age"] = _tidy(np.interp(np.arange(ages.max() + 1), ages, effect))
        if left.abs().max() > 0.01:
            self.notes.append("Detection keeps only its mean effects of year, age and class.")
        return _tidy(expit(mean)), table

    def emigration(self) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key in ("leave", "return", "permanent"):
            if "hidden" in (cells := self.cells(key)):
                table[key] = _tidy(cells.groupby("hidden")["value"].mean())
                table["shares"] = self._shares("emigration")
            elif len(cells):
                table[key] = self.chance(key)
        return table | ({"redraw": True} if "return" in table and self.option("redraw") else {})

    def _shares(self, process: str) -> list[float]:
        classes = self.tables["classes"]
        shares = classes.loc[classes["process"] == process, "share"]
        return np.diff([0, *shares.cumsum().round(6)]).round(6).tolist()

    def frailty(self) -> dict[str, Any]:
        stated = self.option("frailty")
        if getattr(self.option("classes"), "survival", 1) > 1:
            self.notes.append("The classes of survival are merged into the population's mortality.")
            return {}
        if getattr(stated, "distribution", "none") == "none":
            return {}
        variance = stated.variance or self.fit.estimates["frailty.variance"].estimate
        table = {"distribution": stated.distribution, "variance": _tidy(variance)}
        return table | ({"causes": list(stated.causes)} if stated.causes else {})

    def causes(self, at: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        mortality, schedule = self.fit._mortality(), self.fit.schedule(at)
        group = {k: v for k, v in next(iter(self.fit.groups(at).values())).items() if k != "of"}
        if group:
            self.notes.append(f"Mortality is that of animals with {describe_group(group)}.")
        ages = mortality.youngest + np.arange(
            max(int(mortality.oldest - mortality.youngest), 2) + 1
        )
        causes = {}
        for cause, steps in zip(schedule.causes, schedule.steps, strict=True):
            yearly = np.diff(np.interp(ages, schedule.ages, np.append(0, np.cumsum(steps))))
            curve = Curve(ages, yearly, schedule.survival(ages[:-1]))
            keys = self._law(cause, curve, ageing=cause == mortality.target)
            reported = cause in self.data.causes or (cause == ALL and self.data.causes)
            named = self.chance(f"recovery.{cause}") if reported else 0.0
            recovery = named or (self.chance("recovery") if reported else 0.0)
            causes[self.data.target if cause == ALL else cause] = keys | (
                {"recovery": recovery} if recovery else {}
            )
        if mortality.target == ALL:
            self.notes.append(f"The fit has one hazard for all causes, here {self.data.target}.")
        if self.data.causes and not any("recovery" in keys for keys in causes.values()):
            self.notes.append("The fit uses no dead recoveries, so the scenario has none.")
        return causes

    def _law(self, cause: str, curve: Curve, *, ageing: bool) -> dict[str, Any]:
        """The fit's own law if that gives its curve; otherwise the simplest that comes close."""
        for law, values, onset in self._named_laws(cause):
            if curve.misfit(law, values, onset) < _EXACT:
                return {"law": law.name, **_tidy(values), **({"onset": onset} if onset else {})}
        tried = []
        for name in ("constant", "gompertz", "siler"):
            values = curve.nearest(LAWS[name])
            misfit = curve.misfit(LAWS[name], values)
            # A target that ages a little must keep its rate, however small.
            if misfit < (_EXACT if ageing and name == "constant" else _CLOSE):
                break
            tried.append((misfit, name, values))
        else:
            misfit, name, values = min(tried, key=lambda one: one[0] + _CLOSE * len(one[2]) / 10)
        if misfit > _EXACT:
            self.notes.append(
                f"Mortality from {'all causes' if cause == ALL else cause} is the {name} law "
                f"nearest to the fitted curve, which it misses by {misfit:.1%}."
            )
        return {"law": name, **_tidy(values)}

    def _named_laws(self, cause: str) -> Iterator[tuple[Law, dict[str, float], float]]:
        """Each law whose parameters are all among the estimates, with each onset in the options."""
        estimates, models = self.fit.estimates, (self.option("mortality") or {}).values()
        onsets = {0.0, *(self.option("onset") or ()), *(a for m in models for a in m.onset or ())}
        for law in sorted(LAWS.values(), key=lambda law: -len(law.parameters)):
            if all(f"{cause}.{name}" in estimates for name in law.parameters):
                values = {name: estimates[f"{cause}.{name}"].estimate for name in law.parameters}
                yield from (
                    (law, values, onset) for onset in sorted(onsets) if law.plateau or not onset
                )


def _tidy(value: Any) -> Any:
    """Six significant digits, in a number, a list or a table."""
    if isinstance(value, Mapping):
        return {key: _tidy(item) for key, item in value.items()}
    return [_tidy(item) for item in value] if np.ndim(value) else float(f"{value:.6g}")
