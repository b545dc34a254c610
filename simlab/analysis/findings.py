"""What an analysis found, as tables. Those that take further fits are made when first asked for."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from simlab.analysis.answer import Verdict, carried, doubling_time, weights
from simlab.analysis.checks import counts_table, known_ages_alone, shortcuts_table
from simlab.analysis.search import choices as c
from simlab.analysis.search.assumptions import AGE_FACTOR, Assumed, Model
from simlab.analysis.search.setting import Setting
from simlab.analysis.search.stepwise import Progress, Trial, usable_fit
from simlab.analysis.threats import COLUMNS, Threat, refitted, threats_to, turning_point
from simlab.analysis.twin import scenario_from_fit
from simlab.data.capture import CaptureData
from simlab.fitting.points import POINT_COLUMNS, points_of
from simlab.fitting.results import FIGURES, Estimate, Fit
from simlab.scenario.model import Scenario
from simlab.support.errors import InputError
from simlab.support.settings import FORMAT

TABLES = (
    "models",
    "by_age",
    "by_group",
    "points",
    "counts",
    "shortcuts",
    "threats",
    "turning_points",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """
    Attributes:
        verdict: "ageing", "no-evidence" or "cannot-tell".
        sentence: The verdict in plain words.
        rate: The slope of the target's log hazard among adults; NaN if the data give none.
        from_age: The age from which that slope runs.
        structure: What the data were found to need, in sentences.
        warnings: What to bear in mind before quoting the rate.
        c_hat: The overdispersion by which every interval is widened; 1 if none.
        model: The chosen model, as the keys of a model file; empty if none could be fitted.
        fit: Its fit, whose own intervals allow for overdispersion but not for the choosing.
        data: As they were given.
        assumed: The outside knowledge that was given.
    """

    verdict: Verdict
    sentence: str
    data: CaptureData
    assumed: Assumed
    rate: Estimate = field(default_factory=Estimate)
    from_age: float = np.nan
    structure: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    c_hat: float = 1.0
    model: Mapping[str, Any]
    fit: Fit | None = None
    _setting: Setting
    _progress: Progress
    _chosen: Trial | None = None
    _plain: Trial | None = None
    """Where there is a rate, the model to refit: the chosen one, or a quicker stand-in."""
    _trials: tuple[Trial, ...] = ()

    @property
    def doubling_time(self) -> Estimate:
        """The years in which the adult hazard doubles; infinite for a rate of 0 or less."""
        return doubling_time(self.rate)

    def models(self) -> pd.DataFrame:
        """Every model tried, best first: how it differs from the chosen one, and its rate."""
        rows = [
            {
                "model": self._difference(trial),
                "from_age": trial.structure.from_age,
                "status": trial.fit.status,
                "n_parameters": trial.fit.n_parameters,
                "deviance": trial.fit.deviance,
                "delta": trial.score - min(other.score for other in self._trials),
                "weight": weight,
                **self._widened(trial.fit.rate),
            }
            for trial, weight in zip(self._trials, weights(self._trials), strict=True)
        ]
        return (
            pd.DataFrame(rows).sort_values("delta", ignore_index=True) if rows else pd.DataFrame()
        )

    def by_age(self) -> pd.DataFrame:
        """The chosen model's rate, with the slope running from each of the ages that might do."""
        return self._by_age.copy()

    def by_group(self) -> pd.DataFrame:
        """A rate for each group of the covariate, where the chosen model tells them apart."""
        return self._by_group.copy()

    def points(self) -> pd.DataFrame:
        """The hazard in classes of age with no law assumed, as `Fit.points`."""
        return self._points.copy()

    def counts(self) -> pd.DataFrame:
        """Observed against expected counts, by age, year and time since the last sighting."""
        return self._counts.copy()

    def shortcuts(self) -> pd.DataFrame:
        """What the usual default models say of the same data."""
        return self._shortcuts.copy()

    def threats(self) -> pd.DataFrame:
        """The rate and the verdict with each threat fixed at each of some values."""
        tables = [table for table in self._threats.values() if len(table)]
        return pd.concat(tables or [pd.DataFrame(columns=COLUMNS)], ignore_index=True)

    def turning_points(self) -> pd.DataFrame:
        """For each threat, the value at which the verdict changes; NaN if none tried does.

        A threat that the chosen model cannot hold has a row too, whose sentence says so.
        """
        rows = [
            {**turning_point(threat, table, self.rate), "meaning": threat.meaning}
            for threat, table in self._threats.items()
        ]
        return pd.DataFrame(rows, columns=["key", "threat", "changes_at", "sentence", "meaning"])

    def twin(self) -> Scenario:
        """A scenario with the chosen model as its truth, and the design of these data."""
        return self._twin

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that has any rows, by name."""
        tables = {name: getattr(self, name)() for name in TABLES}
        tables |= {"estimates": self.fit.table()} if self.fit else {}
        return {name: table for name, table in tables.items() if len(table)}

    def to_dict(self) -> dict[str, Any]:
        """As plain values, ready to be written as JSON."""
        rows = self.threats().to_dict("records")
        return {
            "verdict": self.verdict,
            "sentence": self.sentence,
            "from_age": int(self.from_age) if self.from_age % 1 == 0 else self.from_age,
            "rate": asdict(self.rate),
            "doubling_time": asdict(self.doubling_time),
            "c_hat": self.c_hat,
            "assumed": dict(self.assumed),
            "model": dict(self.model),
            "structure": list(self.structure),
            "warnings": list(self.warnings),
            "threats": [{"rate": {name: row.pop(name) for name in FIGURES}} | row for row in rows],
            **{
                name: getattr(self, name)().to_dict("records")
                for name in ("turning_points", "by_age", "by_group", "shortcuts", "models")
            },
        }

    def model_toml(self) -> str:
        """A model file with which `simlab fit` repeats the chosen fit."""
        note = "# The model that simlab analyse chose. Fit it with the same reading options.\n"
        if self.assumed.get(AGE_FACTOR, 1) != 1:
            note += f"# Ages at marking were first divided by {self.assumed[AGE_FACTOR]:g}.\n"
        widened = {"c_hat": self.c_hat} if self.c_hat > 1 else {}
        return note + tomli_w.dumps({"format": FORMAT, **widened, **self.model})

    def headline(self) -> list[str]:
        """The answer in a few lines."""
        if np.isnan(self.rate.estimate):
            return [self.sentence]
        return [self.sentence, f"Rate of senescence from age {self.from_age:.3g}: {self.rate}"]

    def __repr__(self) -> str:
        return "\n".join([*self.headline(), *self.structure, *self.warnings])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in repr(self).splitlines())

    @property
    def _typical_year(self) -> dict[str, float]:
        """Where mortality has a trend, the year to draw it for: that of the middle sighting."""
        structure, data = self._chosen.structure if self._chosen else None, self._setting.data
        if not (structure and structure[c.TREND]) or structure[c.BAD_YEARS]:
            return {}
        seen = np.cumsum(data.count @ (data.sightings[:, :-1] > 0))
        return {"year": float(data.times[np.searchsorted(seen, seen[-1] / 2)])}

    @cached_property
    def _by_age(self) -> pd.DataFrame:
        rows = []
        if chosen := self._plain:
            tried = {repr(trial.model): trial.fit for trial in (*self._trials, chosen)}
            ages = c.adult_ages(self._setting)
            for age in sorted({*ages[:: 1 + len(ages) // 7], self.from_age}):
                model = chosen.structure.but(c.FROM_AGE, age).given(self.assumed)
                fit = tried.get(repr(model)) or self._refit(model, f"The slope from age {age:g}")
                rate = carried(fit.rate, chosen.fit.rate, self.rate) if fit else Estimate()
                rows.append({"from_age": age, **asdict(rate)})
        return pd.DataFrame(rows, columns=["from_age", *FIGURES])

    @cached_property
    def _by_group(self) -> pd.DataFrame:
        chosen, rows = self._plain and self._chosen, []
        if chosen and chosen.structure.by and self._setting.levels:
            mortality, target = dict(chosen.model["mortality"]), self._setting.target
            mortality[target] = mortality[target] | {"rate": f"~ C({chosen.structure.by})"}
            fit = self._refit(chosen.model | {"mortality": mortality}, "A rate for each group")
            rows = [
                {"group": name.partition(".rate(")[2][:-1], **self._widened(rate)}
                for name, rate in (fit.estimates.items() if fit else ())
                if ".rate(" in name
            ]
        return pd.DataFrame(rows, columns=["group", *FIGURES])

    @cached_property
    def _points(self) -> pd.DataFrame:
        if not self._chosen:
            return pd.DataFrame(columns=POINT_COLUMNS)
        self._progress("Mortality by age, with no law assumed")
        terms = [term for term in self._chosen.structure.terms() if "|" not in term]  # not random
        return points_of(self._chosen.fit.widened(self.c_hat), terms, self._typical_year)

    @cached_property
    def _counts(self) -> pd.DataFrame:
        return counts_table(self._chosen, self._known_ages, self._points, self.c_hat)

    @cached_property
    def _shortcuts(self) -> pd.DataFrame:
        self._progress("The usual shortcuts")
        return shortcuts_table(self._plain, self._known_ages)

    @cached_property
    def _threats(self) -> dict[Threat, pd.DataFrame]:
        if not (chosen := self._plain):
            return {}
        given = chosen, self.assumed, self.rate, self.c_hat, self._progress
        return {threat: refitted(threat, *given) for threat in threats_to(chosen, self.assumed)}

    @cached_property
    def _twin(self) -> Scenario:
        if self.fit is None:
            raise InputError("No model could be fitted to these data, so they have no twin.")
        self._progress("Making a twin")
        # A twin releases animals of known age, and so takes its values from those.
        return scenario_from_fit(self._known_ages or self.fit)

    @cached_property
    def _known_ages(self) -> Fit | None:
        return known_ages_alone(self._chosen) if self._chosen else None

    def _refit(self, model: Model, why: str) -> Fit | None:
        self._progress(why)
        return usable_fit(model, self._setting.data, self._plain.fit if self._plain else None)

    def _widened(self, rate: Estimate) -> dict[str, float]:
        return asdict(Estimate.normal(rate.estimate, rate.se * np.sqrt(self.c_hat)))

    def _difference(self, trial: Trial) -> str:
        assert self._chosen
        return ", ".join(_changes(trial, self._chosen)) or "The chosen model"


def _changes(trial: Trial, chosen: Trial) -> Iterator[str]:
    for choice, answer in trial.structure.answers.items():
        if answer != chosen.structure[choice]:
            if isinstance(answer, bool):
                yield f"{'with' if answer else 'no'} {choice}"
            else:
                yield (
                    f"{choice} {answer:.3g}" if isinstance(answer, float) else f"{choice}: {answer}"
                )
