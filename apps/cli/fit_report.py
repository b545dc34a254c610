"""What `simlab fit` prints."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.cli.output import note, print_json, print_table, say
from simlab import CaptureData, Fit, InputError, Ranking
from simlab.fitting.model_files import ModelSet
from simlab.hazards.schedule import QUANTITIES
from simlab.support.errors import suggest
from simlab.support.safe_files import atomic

_MOST_ROWS = 12
"""Of any one quantity, so that a value for each year does not crowd out the rest."""


@dataclass(frozen=True)
class Extras:
    """What was asked for beyond the estimates."""

    profile: list[str]
    bootstrap: int
    check: int
    tables: list[str]
    at: dict[str, Any]
    plot: Path | None
    plot_states: Path | None
    seed: int
    scenario: Path | None


def report(models: ModelSet, data: CaptureData, extras: Extras, *, as_json: bool) -> None:
    best, ranking = _fit(models, data)
    tables = {"models": ranking.table(), "importance": ranking.importance()} if ranking else {}
    if not as_json:
        if objections := best.objections():
            say("\n".join(objections) + "\n")
        _print_fit(best, ranking, tables)
    for sentence in best.notes:
        note(sentence)
    more = _more_tables(best, ranking or best, extras)
    if as_json:
        averaged = {"averaged_rate": asdict(ranking.rate)} if ranking else {}
        print_json(best.to_dict() | tables | averaged | more)
    else:
        for name, table in more.items():
            say()
            print_table(table.loc[:, ~(table == "").all()], name.capitalize())
    if extras.plot:
        _plot(best, ranking or best, extras.at, extras.plot)
    if extras.plot_states:
        _plot_states(best, extras.plot_states)
    if extras.scenario:
        scenario = simlab.scenario_from_fit(best, extras.at)
        with atomic(extras.scenario, overwrite=True) as draft:
            draft.write_text(scenario.to_toml(), encoding="utf-8")
        note(f"Wrote {extras.scenario}. {scenario.description}".strip())


def _fit(models: ModelSet, data: CaptureData) -> tuple[Fit, Ranking | None]:
    """A lone model is ranked only for its QAIC, where it has one."""
    if len(models.models) > 1:
        ranking = models.fit(data)
        return ranking.best, ranking
    [(label, model)] = models.models.items()
    fit = simlab.fit(data, model).widened(models.c_hat)
    has_qaic = fit.c_hat != 1 and fit.data_key
    return fit, simlab.rank({label: fit}, criterion=models.criterion) if has_qaic else None


def _print_fit(best: Fit, ranking: Ranking | None, tables: dict[str, pd.DataFrame]) -> None:
    if ranking:
        print_table(tables["models"], f"Models, ranked by {ranking.criterion}")
        if len(tables["importance"]):
            say()
            print_table(tables["importance"], "Importance of each effect")
        say()
    if ranking and len(ranking.fits) > 1:
        if np.isfinite(ranking.rate.estimate):
            say(f"Rate averaged over the models that have one: {ranking.rate}\n")
        say(f"Best model: {next(iter(ranking.fits))}")
    say("\n".join(best.headline()) + "\n")
    table = best.table()
    by_quantity = table.groupby(table["parameter"].str.extract(r"^([^\[(]*)", expand=False))
    print_table(by_quantity.head(_MOST_ROWS))
    for name, rows in by_quantity.size().items():
        if rows > _MOST_ROWS:
            say(f"... and {rows - _MOST_ROWS} more of {name}; --json lists them all.")


def _more_tables(best: Fit, source: Fit | Ranking, extras: Extras) -> dict[str, pd.DataFrame]:
    tables = {}
    if extras.tables:
        makers: dict[str, Callable[[], pd.DataFrame]] = {
            "derived": partial(best.derived, extras.at),
            "histories": best.history_probabilities,
            "points": best.points,
            **{name: partial(source.curves, name, at=extras.at) for name in QUANTITIES},
        }
        for name in extras.tables:
            try:
                tables[name] = makers[name]() if name in makers else best.table(name)
            except InputError:
                if name in makers or name in (own := best.tables()):
                    raise
                advice = suggest(name, [*makers, *own])
                raise InputError(f"--table {name}: this fit has none. {advice}") from None
    if extras.profile:
        tables["profile"] = pd.DataFrame(
            {"parameter": name, **asdict(best.profile(name))} for name in extras.profile
        )
    if extras.bootstrap:
        tables["bootstrap"] = best.bootstrap(extras.bootstrap, seed=extras.seed)
    if extras.check:
        tables["check"] = best.check(extras.check, seed=extras.seed)
    return tables


def _plot(best: Fit, source: Fit | Ranking, at: dict[str, Any], path: Path) -> None:
    from simlab.charts.mortality import mortality_chart
    from simlab.charts.saving import save_chart

    # In mid-year, where a yearly probability and a smooth hazard agree, and none is infinite.
    ages = best.curves(at=at)["age"].unique()
    curves = source.curves("hazard", ages[: max(len(ages) - 1, 2)] + 0.5, at)
    curves["group"] = curves["group"].replace("", best.method.name)  # which has its own colour
    is_alone = not isinstance(source, Ranking) or len(source.fits) == 1
    title = best.headline()[0] if is_alone else "Averaged over models"
    if best.misfit:
        title = (
            f"The data contradict {'this' if is_alone else 'the best'} model: try simlab analyse"
        )
    save_chart(mortality_chart(curves, points=best.points(), title=title), path, overwrite=True)
    note(f"Wrote {path}")


def _plot_states(best: Fit, path: Path) -> None:
    from simlab.charts.saving import save_chart
    from simlab.charts.states import states_chart

    save_chart(states_chart(best.tables()), path, overwrite=True)
    note(f"Wrote {path}")
