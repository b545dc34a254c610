"""simlab plan"""

from typing import Annotated

import typer

from apps.cli.bench import (
    Jobs,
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
from simlab.support.errors import InputError


def plan(
    scenario: ScenarioName,
    se: Annotated[
        float | None, typer.Option(help="The standard error wanted for the rate.")
    ] = None,
    power: Annotated[
        float | None,
        typer.Option(help="The chance wanted of detecting senescence. Default 0.8, without --se."),
    ] = None,
    occasions: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="The lengths of survey to compare, in years."),
    ] = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    plugins: Plugins = None,
    replicates: Annotated[
        int | None,
        typer.Option(help="Surveys to simulate where theory is in doubt. Default 200; 0 for none."),
    ] = None,
    seed: Seed = 1,
    jobs: Jobs = None,
    plot: Plot = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """How many animals, for how many years, for a wanted precision or power?"""
    import simlab
    from simlab.study.tables import as_text

    try:
        lengths = None if occasions is None else [int(part) for part in occasions.split(",")]
    except ValueError:
        raise InputError(f'--occasions "{occasions}": give whole numbers, as in 10,20.') from None
    world, classes = load(scenario, settings, sweeps, plugins)
    if plot:
        from simlab.charts.bias import plan_chart

        check_plot(plot, force)
        if set(world.sweep) - {"survey.occasions"}:
            raise InputError("--plot draws a plan against occasions alone. Take out the sweep.")
    with working("Plans") as progress:
        table = simlab.plan(
            world,
            se=se,
            power=power,
            occasions=lengths,
            plugins=classes,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if plot:
        save_plot(plan_chart(table, title=world.title), plot, force)
    for label in table.loc[~table["exact"], "estimator"].unique():
        note(f"{label}: Approximate, from one large sample.")
    if as_json:
        print_json(table)
        return

    shown = table[[*world.sweep, "estimator", "occasions", "releases", "animals"]].copy()
    for name, digits in {"truth": 4, "limit": 4, "se": 4, "power": 2, "coverage": 2}.items():
        shown["SE" if name == "se" else name] = aligned(as_text(v, digits) for v in table[name])
    if table["replicates"].any():
        shown["from"] = [f"{n} surveys" if n else "theory" for n in table["replicates"]]
    numbers = {text: f"[{n}]" for n, text in enumerate(filter(None, table["warning"].unique()), 1)}
    if numbers:
        shown[""] = [numbers.get(text, "") for text in table["warning"]]
    shown, same = hoist(shown, "truth")
    say(f"{world.title or 'Plan'}: animals to mark on each occasion (releases), and in all")
    print_table(shown, same)
    for text, number in numbers.items():
        say(f"{number} {text}")
