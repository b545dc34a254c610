"""A study as charts, as one page of HTML, and as tables for a spreadsheet."""

import os
from collections.abc import Iterator
from html import escape
from pathlib import Path

import pandas as pd

from simlab.charts.mortality import mortality_chart
from simlab.charts.replicates import distribution_chart, lollipop_chart, zip_chart
from simlab.charts.saving import figure, page
from simlab.charts.sweeps import heat_map, nested_loop_chart, sweep_chart
from simlab.charts.theme import Chart, in_words
from simlab.files.cell_text import inert
from simlab.hazards.schedule import QUANTITIES
from simlab.scenario.estimand_names import AT_AGE
from simlab.study.tables import Results, check_point, heading, headline
from simlab.support.errors import InputError, suggest
from simlab.support.safe_files import atomic, check_free

_MOST_ROWS = 300
CAPTIONS = {
    "sweep": "Bias against a setting. Upright lines are 95% Monte Carlo intervals.",
    "heat-map": "Bias over two settings.",
    "nested-loop": "Bias at every point of the grid. The grey steps show the settings.",
    "distribution": "Each dot is the estimate from one simulated survey.",
    "lollipop": "Each measure against its ideal. Ticks mark 95% Monte Carlo intervals.",
    "zip": "The 95% intervals, with those furthest from the truth on top. If they keep their "
    "promise, only those above the level line miss.",
    "curve": "The median estimate at each age, in a band that holds 95% of the estimates.",
}


def charts(study: Results, estimand: str | None, point: int) -> dict[str, Chart]:
    estimates, summary, keys = study.estimates(), study.summary(), list(study.scenario.sweep)
    estimand = estimand or _names(study)[0]
    check_point(point, len(study.scenario.grid()))
    rows = estimates[estimates["point"] == point]
    if estimand in QUANTITIES and estimand in study.scenario.estimands:
        rows = rows[rows["estimand"].str.startswith(f"{estimand}@")]
        return {"curve": _curve(rows, estimand)} if len(rows) else {}
    if estimand not in set(summary["estimand"]):
        raise InputError(f'This study has no "{estimand}". {suggest(estimand, _names(study))}')
    rows, summary = rows[rows["estimand"] == estimand], summary[summary["estimand"] == estimand]
    found = {}
    if keys and summary["bias"].notna().any():
        found["sweep"] = sweep_chart(summary, keys)
        if len(keys) > 1:
            found["heat-map"] = heat_map(summary, keys)
            found["nested-loop"] = nested_loop_chart(summary, keys)
    if rows["estimate"].notna().any():
        found["distribution"] = distribution_chart(rows)
        found["lollipop"] = lollipop_chart(summary[summary["point"] == point])
    if rows[["lower", "upper", "truth"]].notna().all(axis=1).any():
        found["zip"] = zip_chart(rows)
    return found


def write_report(study: Results, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    check_free(path, overwrite=overwrite)
    text = page(study.scenario.title or "Study", "\n".join(_sections(study)))
    with atomic(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def write_views(study: Results, folder: Path) -> None:
    """Write anew the files of a study's folder that only show its results in another form."""
    for name, table in (("summary", study.summary()), ("estimates", study.estimates())):
        write_csv(table, folder / f"{name}.csv", overwrite=True)
    write_report(study, folder / "report.html", overwrite=True)


def write_csv(table: pd.DataFrame, path: Path, *, overwrite: bool = False) -> None:
    """Write a table whose text no spreadsheet will take for a formula."""
    table = table.copy(deep=False)
    for column in table.select_dtypes(exclude="number"):
        table[column] = table[column].map({v: inert(v) for v in table[column].unique()})
    with atomic(path, overwrite=overwrite) as draft:
        table.rename(columns=inert).to_csv(draft, index=False, lineterminator="\n")


def _names(study: Results) -> list[str]:
    """The scenario's estimands as the tables spell them."""
    found = [(name, AT_AGE.fullmatch(name)) for name in study.scenario.estimands]
    return [f"{at[1]}@{float(at[2]):g}" if at else name for name, at in found]


def _curve(rows: pd.DataFrame, quantity: str) -> Chart:
    rows = rows.assign(age=rows["estimand"].str.partition("@")[2].astype(float), cause="")
    groups = rows.groupby(["estimator", "cause", "age"], sort=False)["estimate"]
    shares = {"lower": 0.025, "estimate": 0.5, "upper": 0.975}
    curves = pd.DataFrame({name: groups.quantile(share) for name, share in shares.items()})
    truth = rows.drop_duplicates("age")[["cause", "age", "truth"]].rename(
        columns={"truth": "value"}
    )
    return mortality_chart(curves.reset_index(), truth, quantity=quantity)


def _sections(study: Results) -> Iterator[str]:
    scenario, summary, table = study.scenario, study.summary(), headline(study)
    keys, point = list(scenario.sweep), int(summary["point"].max())
    yield f"<h1>{escape(heading(study))}</h1><p>{escape(scenario.description)}</p>"
    yield "<p>Monte Carlo standard errors are in brackets. Failed fits count in no measure.</p>"
    for name in _names(study):
        whole_curve = name in QUANTITIES
        mine = (
            table["estimand"].str.startswith(f"{name}@")
            if whole_curve
            else table["estimand"] == name
        )
        yield f"<h2>{escape(in_words(name))}</h2>"
        rows = _table(table[mine] if whole_curve else table[mine].drop(columns="estimand"))
        yield rows if mine.sum() <= 12 else f"<details><summary>Table</summary>{rows}</details>"
        for kind, chart in charts(study, name, point).items():
            if keys and kind in ("distribution", "curve"):
                last = summary[keys].iloc[-1]
                yield f"<h3>At {escape(', '.join(f'{key} = {last[key]}' for key in keys))}</h3>"
            yield f"<p>{CAPTIONS[kind]}</p>{figure(chart)}"
    problems = study.problems()
    if len(problems):
        yield "<h2>Failures and warnings</h2><ul>"
        for row in problems.to_dict("records"):
            text = "{estimator}: {fits:,} {status}. In replicate {replicate}: {note}"
            yield f"<li>{escape(text.format_map(row))}</li>"
        yield "</ul>"
    yield f"<h2>Scenario</h2><pre>{escape(scenario.to_toml())}</pre>"
    for versions in study.software:
        yield f"<p>{escape(', '.join(f'{name} {v}' for name, v in versions.items()))}</p>"


def _table(table: pd.DataFrame) -> str:
    more = f"<p>The first {_MOST_ROWS} rows of {len(table):,}.</p>" * (len(table) > _MOST_ROWS)
    return f'<div class="wide">{table[:_MOST_ROWS].to_html(index=False, border=0)}</div>{more}'
