"""What the panels of a scenario share: its fits, its fixed axes, and the view that they add to."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from apps.course.glossary import brief, plain
from apps.course.setups import LARGE_SAMPLE, from_text
from apps.course.views.words import is_right, is_twin
from simlab import Fit, Scenario
from simlab.charts.mortality import mortality_chart
from simlab.charts.theme import Chart, taken_apart
from simlab.hazards.schedule import Schedule
from simlab.study.limits import Limits, limits
from simlab.support.arrays import Array

Rows = list[dict[str, Any]]

HEIGHT = 250


@dataclass(frozen=True)
class Picture:
    """A chart, ready to send: its Vega-Lite JSON and its table.

    On a screen, the cohort draws the one that is `animated` itself, with its animals as points.
    """

    title: str
    spec: str
    table: pd.DataFrame | None
    animated: bool = False

    @classmethod
    def of(cls, title: str, chart: Chart) -> "Picture":
        return cls(title, *taken_apart(chart))

    def of_a_twin(self) -> "Picture":
        """The same, with a key that does not call a twin's fitted value the truth."""
        return replace(self, spec=self.spec.replace("dashes: truth", "dashes: twin"))

    def for_a_screen(self, taller: float = 1) -> dict[str, Any]:
        """The chart without its table. Unless it has panels, it takes the width it is given."""
        spec = json.loads(self.spec)
        panelled = bool({"facet", "hconcat", "vconcat"} & set(spec))
        spec["autosize"] = {"type": "pad" if panelled else "fit-x", "contains": "padding"}
        spec["padding"] = {"left": 2, "top": 6, "right": 10, "bottom": 2}
        if not panelled:
            spec["height"] = round(spec["height"] * taller)
            spec["config"]["axis"] |= {"labelFontSize": 16, "titleFontSize": 16}
            spec["config"]["legend"] |= {"labelFontSize": 16}
        return spec


@dataclass
class View:
    """What a page shows of one result. The first of the `sentences` is its point.

    Attributes:
        facts: Its numbers by name, for the conditions and sentences of a lesson.
        cohort: What the browser needs to play a cohort's lives, if the view has one.
    """

    sentences: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    facts: dict[str, float] = field(default_factory=dict)
    cohort: dict[str, Any] | None = None

    @property
    def still_pictures(self) -> list[Picture]:
        """Those that a screen shows beside the cohort."""
        return [picture for picture in self.pictures if not picture.animated]


@dataclass(frozen=True)
class Curves:
    """What went into a chart over age, and which of the view's pictures it is."""

    picture: int
    quantity: str
    values: tuple[float, float]
    truths: list[pd.DataFrame]
    fits: list[pd.DataFrame]


@dataclass(frozen=True)
class Axes:
    """Ends of axes, which stay still while a slider moves."""

    ages: tuple[float, float]
    hazards: tuple[float, float]
    home: Scenario

    @property
    def grid(self) -> Array:
        """In mid-year, where a yearly chance and a smooth hazard agree."""
        return np.arange(self.ages[0] + 0.5, self.ages[1])

    def around(self, table: pd.DataFrame, column: str) -> tuple[float, float]:
        """Room around the truth for `column`. It grows, in steps, only if it must."""
        estimand, truth = table["estimand"].iloc[0], table["truth"].iloc[0]
        if estimand.startswith(("survival", "mortality", "incidence")):
            return 0.0, 1.0
        centre = self.home.rate if estimand == "rate" else truth
        centre = float(np.nan_to_num(centre))
        size, below, above = (abs(centre), 1.3, 0.6) if abs(centre) > 0.005 else (0.15, 0.6, 1)
        values = pd.concat([table[column], table["truth"]]).dropna()
        low, high = centre - below * size, centre + above * size
        for _ in range(4):
            low -= size * bool(values.min() < low)
            high += size * bool(values.max() > high)
        return round(low, 4), round(high, 4)


@lru_cache(maxsize=32)
def axes_of(home: str) -> Axes:
    scenario = from_text(home)
    youngest, survey = min(scenario.survey.release_age), scenario.survey
    ages = np.arange(youngest, max(survey.release_age) + max(survey.occasions, 20))
    truth = scenario.schedule(population=True, start=youngest, years=len(ages) + 1)
    ages = ages[: max((truth.survival(ages) > 0.002).sum(), 5)]
    own = scenario.schedule(start=youngest, years=len(ages) + 1)
    low = float(np.clip(own.hazard(ages + 0.5, scenario.target).min() / 2, 1e-4, 0.05))
    high = float(np.clip(own.hazard(ages + 0.5).max() * 1.6, 0.6, 10))
    return Axes((float(ages[0]), float(ages[-1])), (low, high), scenario)


def in_plain_words(table: pd.DataFrame) -> pd.DataFrame:
    """A table for a chart, with no method under its code name."""
    return table.assign(estimator=table["estimator"].map(plain))


def hazard_table(schedule: Schedule, cause: str, label: str, ages: Array) -> pd.DataFrame:
    ages = ages[ages >= schedule.ages[0]]
    values = schedule.hazard(ages, cause)
    return pd.DataFrame({"estimator": label, "cause": "", "age": ages, "estimate": values})


@dataclass
class Stage:
    scenario: Scenario
    axes: Axes
    seed: int
    panels: Sequence[str]
    replicates: Rows | None
    view: View = field(default_factory=View)
    curves: list[Curves] = field(default_factory=list)

    @cached_property
    def limits(self) -> Limits:
        parts = "parts" in self.panels
        return limits(self.scenario, parts=parts, animals=LARGE_SAMPLE, seed=self.seed)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The large-sample limits of the first estimand."""
        table = self.limits.table()
        # Where the data say nothing of a figure, it is only where the search happened to stop.
        arbitrary = (table["status"] == "not-identified") & table["se"].isna()
        table.loc[arbitrary, ["limit", "bias", "relative_bias"]] = np.nan
        self.view.tables["Large-sample limits"] = table
        noted = table.loc[table["note"] != "", ["estimator", "note"]].drop_duplicates()
        self.view.notes += [f"{brief(label)}: {note}" for label, note in noted.to_numpy()]
        rows = table[table["estimand"] == table["estimand"].iloc[0]]
        records = rows.to_dict("records")
        self.view.facts["truth"] = records[0]["truth"]
        self.state_each(
            estimate=rows["limit"],
            se=rows["se"],
            bias=rows["bias"],
            hidden=-rows["relative_bias"],
            side=[0 if is_right(row) else np.sign(row["bias"]) for row in records],
        )
        return rows

    def state_each(self, **columns: Iterable[float]) -> None:
        """Add facts that each estimator has, as `name.1`, `name.2` and so on."""
        for name, values in columns.items():
            self.view.facts |= {f"{name}.{n}": float(v) for n, v in enumerate(values, start=1)}

    @cached_property
    def fitted(self) -> dict[str, tuple[Schedule, str]]:
        """Each estimator's mortality, and which cause in it stands for the target."""
        fits = {label: limit.fit for label, limit in self.limits.real.items()}
        return {
            plain(label): (schedule_of(fit, self.axes.ages[1] + 2), fit.mortality.target)
            for label, fit in fits.items()
            if fit.usable and fit.mortality
        }

    def truth(self, *, population: bool = False) -> Schedule:
        start, end = self.axes.ages
        return self.scenario.schedule(population=population, start=start, years=end - start + 2)

    def truth_label(self, which: str = "") -> str:
        """The name of a true line. A twin's is a fitted one, and must not pass for the truth."""
        if is_twin(self.scenario):
            return f"Twin, {which}" if which else "Twin"
        return f"True, {which}" if which else "Truth"

    def draw(self, title: str, chart: Chart) -> None:
        picture = Picture.of(title, chart)
        self.view.pictures.append(picture.of_a_twin() if is_twin(self.scenario) else picture)

    def draw_curves(
        self,
        title: str,
        truths: list[pd.DataFrame],
        curves: list[pd.DataFrame],
        quantity: str = "hazard",
        values: tuple[float, float] | None = None,
    ) -> None:
        truth, values = pd.concat(truths), values or self.axes.hazards
        self.curves.append(Curves(len(self.view.pictures), quantity, values, truths, curves))
        chart = mortality_chart(
            pd.concat(curves) if curves else truth,
            truth.rename(columns={"estimate": "value"}),
            quantity=quantity,
            ages=self.axes.ages,
            values=values,
            height=HEIGHT,
        )
        self.draw(title, chart)


def schedule_of(fit: Fit, until: float) -> Schedule:
    """As `fit.schedule()`, but only to the age that is drawn, which is ten times as quick."""
    assert fit.mortality
    until = max(until, fit.mortality.youngest + 2)
    return fit.mortality.bind(fit.mortality.groups[0], until)(fit.mortality.uncertainty.centre)
