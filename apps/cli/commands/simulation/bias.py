"""simlab bias"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apps.cli.bench import (
    Plot,
    Plugins,
    Sweeps,
    aligned,
    check_plot,
    hoist,
    load,
    save_plot,
    working,
)
from apps.cli.options import AsJson, Force, ScenarioName, Seed, Settings
from apps.cli.output import note, print_json, print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from simlab import Scenario


def bias(
    scenario: ScenarioName,
    settings: Settings = None,
    sweeps: Sweeps = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A saved study, for the part due to small samples."),
    ] = None,
    plugins: Plugins = None,
    animals: Annotated[
        int, typer.Option(help="The size of the one large sample, where one is needed.")
    ] = 100_000,
    seed: Seed = 1,
    plot: Plot = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Each estimator's large-sample bias, split into its parts, with no simulation."""
    import simlab

    check_plot(plot, force)
    world, classes = load(scenario, settings, sweeps, plugins)
    saved = simlab.load_study(study) if study else None
    with working("Points") as progress:
        table = simlab.bias(
            world, plugins=classes, study=saved, animals=animals, seed=seed, progress=progress
        )
    if as_json:
        print_json(table)
    else:
        _print(table, world)
    for label, text in (
        table.loc[table["note"] != "", ["estimator", "note"]].drop_duplicates().values
    ):
        note(f"{label}: {text}")
    if plot:
        save_plot(_chart(table, world), plot, force)


def _print(table: "pd.DataFrame", world: "Scenario") -> None:
    from simlab.study.limits import PARTS
    from simlab.study.tables import as_text

    shown = table[[*world.sweep, "estimator", "estimand"]].copy()
    for name in ("truth", "limit", "se", "bias", *(part for part in PARTS if part in table)):
        texts = list(map(as_text, table[name]))
        if f"{name}_mcse" in table:
            errors = table[f"{name}_mcse"]
            texts = [
                f"{t} ({as_text(e)})" if e > 0 else t for t, e in zip(texts, errors, strict=True)
            ]
        shown["SE" if name == "se" else name.replace("_", "\n")] = aligned(texts)
    if (table["status"] != "ok").any():
        shown["status"] = table["status"]
    shown, same = hoist(shown, "estimand", "truth")
    say(f"{world.title or 'Bias'}: large-sample limits, with the SE of one survey")
    print_table(shown, same)
    if "small_samples" in table or not table["exact"].all():
        say("In brackets: Monte Carlo standard errors.")


def _chart(table: "pd.DataFrame", world: "Scenario") -> Any:
    from simlab.charts.bias import parts_chart
    from simlab.charts.sweeps import heat_map, nested_loop_chart, sweep_chart

    rows, keys = table[table["estimand"] == table["estimand"].iloc[0]], list(world.sweep)
    if not keys:
        return parts_chart(rows, title=world.title)
    draw = {1: sweep_chart, 2: heat_map}.get(len(keys), nested_loop_chart)
    return draw(rows, keys, title=world.title)
