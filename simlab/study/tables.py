"""A study's results as tables, and as text."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simlab.scenario.model import Scenario
from simlab.study.measures import summarise
from simlab.study.saved.manifest import Manifest
from simlab.support.calls import explained
from simlab.support.errors import InputError

_HEADLINE = ("bias", "empirical_se", "model_se", "rmse", "coverage")


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Every estimate of a Monte Carlo study, as tables."""

    _manifest: Manifest
    _rows: pd.DataFrame
    folder: Path | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return self._manifest.scenario

    @property
    def seed(self) -> int:
        """The seed from which every replicate was drawn."""
        return self._manifest.seed

    @property
    def software(self) -> Sequence[Mapping[str, str]]:
        """The versions that made the results: one set, unless they changed between runs."""
        return [dict(versions) for versions in self._manifest.software]

    @property
    def replicates(self) -> int:
        """How many surveys were simulated at each point of the sweep; if uneven, the most."""
        return int(self._rows.groupby("point")["replicate"].nunique().max())

    def estimates(self) -> pd.DataFrame:
        """A row for each point, replicate, estimator and estimand. Failed fits have theirs."""
        return self._with_settings(self._rows)

    def summary(self) -> pd.DataFrame:
        """A row for each point, estimator and estimand. Each measure has its `_mcse` beside it."""
        return self._summary.copy()

    def problems(self) -> pd.DataFrame:
        """How many fits of each estimator had each status but "ok", and the first such fit.

        A sound fit that gives no value for some estimand is listed as "without an estimate".
        """
        rows = self._rows[(self._rows["status"] != "ok") | (self._rows["note"] != "")]
        rows = rows.assign(status=rows["status"].replace("ok", "without an estimate"))
        fits = rows.drop_duplicates(["point", "replicate", "estimator", "status"])
        first = {name: (name, "first") for name in ("point", "replicate", "note")}
        return fits.groupby(["estimator", "status"], as_index=False).agg(
            fits=("note", "size"), **first
        )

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


def check_point(point: int, points: int) -> int:
    if point not in range(points):
        raise InputError(f"point = {point}: the points of this sweep run from 0 to {points - 1}.")
    return point


def heading(study: Results) -> str:
    each = " at each point" if study.scenario.sweep else ""
    title = study.scenario.title or "Study"
    return f"{title}: {study.replicates:,} replicates{each}, seed {study.seed}"


def headline(study: Results) -> pd.DataFrame:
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
    # A measure that rests on only some of the fits must not pass for one that rests on all.
    if (summary["answers"] + summary["failed"] < summary["replicates"]).any():
        table["answers"] = summary["answers"]
    if summary["intervals"].between(1, summary["answers"] - 1).any():
        table["intervals"] = summary["intervals"]
    if summary["replicates"].nunique() > 1:
        table["replicates"] = summary["replicates"]
    return table


def as_text(value: float, digits: int = 4) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:z.{digits}f}" if abs(value) < 1e5 else f"{value:.1e}"
