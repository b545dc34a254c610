"""simlab study"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from simlab import Study
    from simlab.study.design import Design


def study(
    scenario: ScenarioName,
    replicates: Annotated[
        int | None,
        typer.Option(help="Surveys to simulate at each point: 200, or with --mcse up to 100,000."),
    ] = None,
    seed: Seed = 1,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save results as they come, then a report. Resumable."),
    ] = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    mcse: Annotated[
        float | None, typer.Option(help="Run until each bias has a Monte Carlo error this small.")
    ] = None,
    plugins: Plugins = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(help="Seconds after which a fit has failed. Raise it to try again.")
    ] = 600,
    replay: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Print the fits of replicate N alone (from 0)."),
    ] = None,
    plot: Plot = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Simulate many surveys, and score each estimator against the truth."""
    import simlab
    from simlab.study.design import design_of

    check_plot(plot, force)
    world, classes = load(scenario, settings, sweeps, plugins)
    if replay is not None:
        _replay(design_of(world, plugins=classes), seed, replay, as_json)
        return
    try:
        with working("Replicates") as progress:
            result = simlab.run_study(
                world,
                replicates,
                seed=seed,
                plugins=classes,
                out=out,
                mcse=mcse,
                jobs=jobs,
                scheduler=scheduler,
                timeout=timeout,
                progress=progress,
            )
    except KeyboardInterrupt:
        kept = f"{out} keeps what was done; the same command goes on from there."
        note(f"Stopped. {kept if out else 'With --out DIR, a study can be resumed.'}")
        raise typer.Exit(130) from None
    if as_json:
        print_json(result.summary())
    else:
        _print(result)
    for row in result.problems().to_dict("records"):
        note("{estimator}: {fits:,} {status}. In replicate {replicate}: {note}".format_map(row))
    if out:
        from simlab.study.report import write_views

        write_views(simlab.load_study(out), out)
        note(f"Saved in {out}. Open {out / 'report.html'} for the charts.")
    if plot:
        _plot(result, plot, force)


def _plot(result: "Study", path: Path, force: bool) -> None:
    """The first chart of the report: the estimates, or in a sweep their bias."""
    chart = next(iter(result.charts().values()), None)
    if chart is None:
        note(f"No fit gave an estimate, so {path} was not drawn.")
    else:
        save_plot(chart, path, force)


def _print(result: "Study") -> None:
    from simlab.study.tables import heading, headline

    table = headline(result).drop(columns="median")
    for name in table.columns[list(table).index("truth") : list(table).index("failed")]:
        table[name] = aligned(table[name])
    table, same = hoist(table, "estimand", "truth")
    say(heading(result))
    print_table(table.rename(columns={"empirical SE": "empirical\nSE"}), same)
    say("In brackets: Monte Carlo standard errors.")


def _replay(design: "Design", seed: int, replicate: int, as_json: bool) -> None:
    from simlab.simulation.run import simulate
    from simlab.study.design import attempt

    fits = []
    with working("Points") as progress:
        for done, point in enumerate(design.points, start=1):
            data = simulate(point.scenario, seed, replicate=replicate).data
            for label, method in point.estimators.items():
                fits.append((point.settings | {"estimator": label}, attempt(method, data)))
            progress(done, len(design.points))
    if as_json:
        print_json([fit.to_dict() | keys for keys, fit in fits])
        return
    for keys, fit in fits:
        say(", ".join(f"{key} = {value}" for key, value in keys.items()))
        say(f"{fit!r}\n" if fit.estimates else f"{fit.status}: {' '.join(fit.notes)}\n")
