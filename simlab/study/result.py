"""A finished or saved study."""

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simlab.fitting.estimator import fit
from simlab.fitting.results import Fit
from simlab.scenario.loading import scenario_estimators
from simlab.scenario.model import Scenario
from simlab.simulation.run import simulate
from simlab.study.design import Design, Plugins
from simlab.study.measures import summarise
from simlab.study.store import Manifest, Store, difference
from simlab.support.errors import InputError, suggest

_HEADLINE = ("bias", "empirical_se", "model_se", "rmse", "coverage")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Every estimate of a Monte Carlo study. Get one from `run_study` or `load_study`."""

    _manifest: Manifest
    _rows: pd.DataFrame
    folder: Path | None = None
    _design: Design | None = None

    @property
    def scenario(self) -> Scenario:
        return self._manifest.scenario

    @property
    def seed(self) -> int:
        return self._manifest.seed

    @property
    def software(self) -> Sequence[Mapping[str, str]]:
        """The versions that made the results: one set, unless they changed between runs."""
        return [dict(versions) for versions in self._manifest.software]

    @property
    def replicates(self) -> int:
        """At each point; in a study that was cut short, at the point that has most."""
        return int(self._rows.groupby("point")["replicate"].nunique().max())

    def estimates(self) -> pd.DataFrame:
        """A row for each point, replicate, estimator and estimand. Failed fits have theirs."""
        return self._with_settings(self._rows)

    def summary(self) -> pd.DataFrame:
        """A row for each point, estimator and estimand. Each measure has its `_mcse` beside it."""
        return self._summary.copy()

    def problems(self) -> pd.DataFrame:
        """How many fits of each estimator had each status but "ok", and the first such fit."""
        rows = self._rows[self._rows["status"] != "ok"]
        fits = rows.drop_duplicates(["point", "replicate", "estimator"])
        first = {name: (name, "first") for name in ("point", "replicate", "note")}
        return fits.groupby(["estimator", "status"], as_index=False).agg(
            fits=("note", "size"), **first
        )

    def replay(
        self, replicate: int, estimator: str, *, point: int = 0, plugins: Plugins = ()
    ) -> Fit:
        """One fit again, in this process, with its `data`. What the estimator raises is raised.

        Args:
            replicate, estimator, point: As in `estimates()`.
            plugins: For a study from a folder, the classes of estimators that are not installed.
        """
        scenario = self._grid[check_point(point, len(self._grid))][1]
        if self._design is not None:
            methods = self._design.points[point].estimators
        else:
            entries = [entry for entry in scenario.estimators if entry.name == estimator]
            chosen = scenario.model_copy(update={"estimators": entries})
            methods = scenario_estimators(chosen, plugins)
        if estimator not in methods:
            labels = [entry.name for entry in scenario.estimators]
            raise InputError(f'This study has no "{estimator}". {suggest(estimator, labels)}')
        return fit(simulate(scenario, self.seed, replicate=replicate).data, methods[estimator])

    def charts(self, estimand: str | None = None, *, point: int = 0) -> dict[str, Any]:
        """The Altair charts that suit this study, by name. Default: of its first estimand.

        Those that show single replicates are of one `point` of the sweep.
        """
        from simlab.study.report import charts

        return charts(self, estimand, point)

    def report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write one HTML page, with tables and charts, that opens offline."""
        from simlab.study.report import write_report

        write_report(self, path, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"{heading(self)}\n{headline(self).to_string(index=False, max_rows=60)}"

    def _repr_html_(self) -> str:
        table = headline(self).to_html(index=False, max_rows=60)
        return f"<p>{html.escape(heading(self))}</p>{table}"

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self._with_settings(summarise(self._rows))

    @cached_property
    def _grid(self) -> list[tuple[dict[str, Any], Scenario]]:
        return self.scenario.grid()

    def _with_settings(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.reset_index(drop=True)
        settings = pd.DataFrame([at for at, _ in self._grid]).iloc[table["point"].to_numpy()]
        return pd.concat([settings.reset_index(drop=True), table], axis=1)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """All the results in a study's folder, finished or not. Loading one never runs code."""
    manifest = Manifest.read(Path(folder))
    rows = Store(manifest, Path(folder)).read()
    if rows.empty:
        raise InputError(f"{folder} holds no results yet. Run the study again to add some.")
    return Study(manifest, rows, Path(folder))


def check_point(point: int, points: int) -> int:
    if point not in range(points):
        raise InputError(f"point = {point}: the points of this sweep run from 0 to {points - 1}.")
    return point


def check_same_scenario(study: Study, scenario: Scenario) -> None:
    if clash := difference(study.scenario, scenario):
        raise InputError(
            f"{study.folder or 'The study'} is of a different scenario: {clash}. Give the same "
            "scenario and settings as the study had."
        )


def heading(study: Study) -> str:
    each = " at each point" if study.scenario.sweep else ""
    title = study.scenario.title or "Study"
    return f"{title}: {study.replicates:,} replicates{each}, seed {study.seed}"


def headline(study: Study) -> pd.DataFrame:
    """The main measures as text, each with its Monte Carlo error in brackets."""
    summary = study.summary()
    table = summary[[*study.scenario.sweep, "estimator", "estimand"]].copy()
    sizes = summary[["truth", "mean"]].abs().max(axis=1).groupby(summary["estimand"]).median()
    digits = [4 if not size >= 2 else 2 for size in sizes[summary["estimand"]]]
    for name in ("truth", "mean", "median"):
        table[name] = list(map(as_text, summary[name], digits))
    for name in _HEADLINE:
        places = [2] * len(table) if name == "coverage" else digits
        table[name.replace("_se", " SE").replace("rmse", "RMSE")] = [
            as_text(value, n) + (f" ({as_text(mcse, n)})" if pd.notna(value + mcse) else "")
            for value, mcse, n in zip(summary[name], summary[f"{name}_mcse"], places, strict=True)
        ]
    table["failed"] = summary["failed"]
    if summary["replicates"].nunique() > 1:
        table["replicates"] = summary["replicates"]
    return table


def as_text(value: float, digits: int = 4) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:z.{digits}f}" if abs(value) < 1e5 else f"{value:.1e}"
