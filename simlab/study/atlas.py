"""The atlas: what each threat does to each estimator's rate of senescence.

A cell is the estimator's large-sample limit, with the coverage that its bias and standard error
imply in one survey. Where that would mislead, the cell is simulated: if years are drawn anew for
each survey, if animals are few, or if fits reach a boundary.
"""

import html
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simlab.fitting.plugins import as_plugins
from simlab.scenario.loading import built_in_scenarios, load_scenario, scenario_estimators
from simlab.scenario.model import Scenario, Threat
from simlab.simulation.expected import obstacle
from simlab.study.design import Methods, Plugins, Point, Source, check_count, design_of
from simlab.study.limits import EndlessData, Limit
from simlab.study.measures import normal_coverage, summarise
from simlab.study.planning.checking import doubt
from simlab.study.runner import MOST_REPLICATES, Progress, Trials, open_trials
from simlab.study.tables import as_text
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest
from simlab.support.settings import read_toml

USUAL = ("life-table", "conflated-cjs", "right-censoring", "cause-specific-hmm")
"""The columns, each with its default model."""
CURE = "with the cure"
"""The last column: in each row, the model that the scenario names as allowing for its threat."""
HEADING = "Bias of the rate of senescence, and the share of 95% intervals that hold the truth"

_REPLICATES = 50
_KINDS = ("None", "Deaths", "Individuals", "Years", "Detection", "Movement", "Marks", "Ages")
_FIGURES = ("estimate", "bias", "bias_mcse", "relative_bias", "se", "coverage", "coverage_mcse")


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """The bias and coverage of each estimator under each threat. Get one from `atlas`."""

    _table: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """A row for each threat and estimator. `replicates` is 0 where nothing was simulated."""
        return self._table.copy()

    def chart(self) -> Any:
        """The atlas as an Altair chart."""
        from simlab.charts.atlas import atlas_chart

        return atlas_chart(self._table)

    def __repr__(self) -> str:
        return f"{HEADING}\n{grid(self._table).to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(HEADING)}</p>{grid(self._table).to_html(index=False)}"


def atlas(
    scenarios: Source | Iterable[Source] | None = None,
    changes: Mapping[str, Any] | None = None,
    *,
    estimators: Methods | None = None,
    plugins: Plugins = (),
    replicates: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Atlas:
    """The bias and coverage of each estimator under each threat, and of the model that cures it.

    Args:
        scenarios: The rows: names, files or scenarios. Default: every built-in threat.
        changes: Dotted keys to override in every row, as in `{"survey.releases": 50}`.
        estimators: The columns, in place of the usual four; given as for `run_study`.
        plugins: Estimator classes that join the columns.
        replicates: Simulate every cell this many times. Default: only the cells that need it.
        seed, jobs: As for `run_study`.
        progress: Called with the rows that are done, and their number.
    """
    if replicates is not None:
        check_count("replicates", replicates, least=2, most=MOST_REPLICATES)
    plugins = as_plugins(plugins)
    one = isinstance(scenarios, Scenario | str | os.PathLike | Mapping)
    sources: Any = threats() if scenarios is None else [scenarios] if one else scenarios
    rows = [_Row.of(source, changes or {}, estimators, plugins) for source in sources]
    if not rows:
        raise InputError("scenarios: give at least one, or leave it out for every built-in threat.")
    cells = []
    with open_trials(seed, jobs) as trials:
        for done, row in enumerate(rows, start=1):
            cells += row.cells(trials, replicates, seed)
            if progress:
                progress(done, len(rows))
    return Atlas(pd.DataFrame(cells))


def threats() -> list[str]:
    """The names of the built-in scenarios that have a `[threat]`, in the order of the atlas."""
    tables = {name: read_toml(path).get("threat") for name, path in built_in_scenarios().items()}
    kinds = {name: table.get("kind") for name, table in tables.items() if table}
    order = {kind: place for place, kind in enumerate(_KINDS)}
    return sorted(kinds, key=lambda name: (order.get(kinds[name], len(order)), str(kinds[name])))


def grid(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, a row a threat and a column an estimator."""
    rows: list[dict[str, str]] = []
    for cell in table.to_dict("records"):
        if cell["estimator"] == table["estimator"].iloc[0]:
            rows.append({"threat": cell["threat"], "true rate": as_text(cell["truth"], 2)})
        words = cell["status"]
        if not math.isnan(cell["bias"]):
            coverage = "–" if math.isnan(cell["coverage"]) else f"{cell['coverage']:.0%}"
            words = f"{cell['bias']:+z.3f} {coverage:>4}".replace("+0.000", " 0.000")
        marks = "*" * bool(cell["replicates"]) + "†" * bool(cell["failure_rate"] > 0.05)
        rows[-1][cell["estimator"]] = f"{words}{marks * (words != cell['status']):1}"
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class _Row:
    """`name` is what `load_scenario` takes. The `point` has the columns as its estimators."""

    name: str
    threat: Threat
    point: Point

    @classmethod
    def of(
        cls, source: Source, changes: Mapping[str, Any], columns: Methods | None, plugins: Plugins
    ) -> "_Row":
        scenario = load_scenario(source, {**changes, "estimands": "rate"}, plugins=plugins)
        name = str(source) if isinstance(source, str | os.PathLike) else scenario.title
        if scenario.sweep or math.isnan(scenario.rate):
            raise InputError(
                f"{name or 'Scenario'}: a row of the atlas needs a target cause whose law has a "
                "rate, such as gompertz, and no sweep. Try simlab bias or simlab study."
            )
        threat = scenario.threat or Threat(name=scenario.title or Path(name).stem or "Scenario")
        methods = design_of(scenario, USUAL if columns is None else columns, plugins)
        found = dict(methods.points[0].estimators)
        if CURE in found:
            raise InputError(f'estimators: the label "{CURE}" is taken. Choose another.')
        if threat.cure:
            own = scenario_estimators(scenario, plugins)
            if threat.cure not in own:
                raise InputError(
                    f'{name or "Scenario"}: threat.cure = "{threat.cure}": give the label of one '
                    f"of the scenario's estimators. {suggest(threat.cure, own)}"
                )
            found[CURE] = own[threat.cure]
        return cls(name, threat, Point({}, scenario, found))

    def cells(self, trials: Trials, replicates: int | None, seed: int) -> list[dict[str, Any]]:
        scenario, data = self.point.scenario, EndlessData(self.point.scenario, seed=seed)
        drawn_anew = obstacle(scenario) != obstacle(scenario, years_given=True)
        methods, found = self.point.estimators, {}
        for label in () if replicates or drawn_anew else methods:
            limit = data.limit(methods[label])
            if limit.fit.status == "failed" or not _doubtful(limit, scenario):
                found[label] = _from_limit(self.point, limit)
        if rest := {label: methods[label] for label in methods if label not in found}:
            rows = trials([Point({}, scenario, rest)], replicates or _REPLICATES)
            found |= {label: _from_surveys(rows[rows["estimator"] == label]) for label in rest}
        if CURE not in found:
            status = "none needed" if self.threat.kind == "None" else "no cure"
            found[CURE] = {"status": status}
        return [self._cell(label, found[label]) for label in dict.fromkeys([*methods, CURE])]

    def _cell(self, label: str, figures: dict[str, Any]) -> dict[str, Any]:
        truth, cure = self.point.scenario.rate, label == CURE
        cell: dict[str, Any] = {
            "scenario": self.name,
            "threat": self.threat.name,
            "kind": self.threat.kind,
            "estimator": label,
            "model": (self.threat.cure or "") if cure else label,
            "needs": self.threat.needs if cure else "",
            "animals": _marked(self.point.scenario),
            "occasions": self.point.scenario.survey.occasions,
            "truth": truth,
            **dict.fromkeys(_FIGURES, np.nan),
            "source": "",
            "replicates": 0,
            "failure_rate": np.nan,
            "status": "",
            "note": "",
        } | figures
        bias = cell["estimate"] - truth
        return cell | {"bias": bias, "relative_bias": bias / truth if truth else np.nan}


def _from_limit(point: Point, limit: Limit) -> dict[str, Any]:
    (score,) = point.score(limit.fit, intervals=False)
    source = "one large sample" if limit.why_sampled else "expected counts"
    if not math.isfinite(score.estimate):
        return {"source": source, "status": "no answer", "note": score.note}
    se = score.se * limit.surveys**0.5
    return {
        "estimate": score.estimate,
        "bias_mcse": score.se if limit.why_sampled else 0.0,
        "se": se,
        "coverage": normal_coverage(score.estimate - score.truth, se) if se > 0 else np.nan,
        "source": source,
        "status": "ok",
    }


def _from_surveys(rows: pd.DataFrame) -> dict[str, Any]:
    found, notes = summarise(rows).iloc[0], rows.loc[rows["note"] != "", "note"]
    troubles = f"{len(notes)} of {len(rows)} fits failed or have a warning. The first: "
    return {
        "estimate": found["mean"],
        "se": found["empirical_se"],
        **found[["bias_mcse", "coverage", "coverage_mcse", "failure_rate"]],
        "source": "simulated surveys",
        "replicates": len(rows),
        "status": "ok" if found["answers"] else "no answer",
        "note": troubles + notes.iloc[0] if len(notes) else "",
    }


def _doubtful(limit: Limit, scenario: Scenario) -> bool:
    animals = _marked(scenario)
    if math.isnan(animals) and limit.fit.data:
        animals = limit.fit.data.animals / limit.surveys
    return doubt(limit.fit, limit.surveys**0.5, animals) is not None


def _marked(scenario: Scenario) -> float:
    """The animals in one survey. In a breeding population that is left to chance."""
    return np.nan if scenario.population else float(scenario.survey.batches()[2].sum())
