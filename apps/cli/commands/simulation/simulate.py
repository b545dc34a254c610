"""`simlab simulate`: one data set, and its truth on request."""

from pathlib import Path
from typing import Annotated

import typer

from apps.cli.options import Force, ScenarioName, Seed, Settings
from apps.cli.output import note


def simulate(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option("--out", "-o", help="The data file to write.")],
    seed: Seed = 1,
    replicate: Annotated[int, typer.Option(min=0, help="Repeat this replicate of a study.")] = 0,
    settings: Settings = None,
    format: Annotated[
        str | None, typer.Option(help="As for `simlab convert`. Default: by the suffix.")
    ] = None,
    lives: Annotated[Path | None, typer.Option(help="Write the true lives here, as CSV.")] = None,
    force: Force = False,
) -> None:
    """Simulate one field study and write its capture data."""
    import simlab
    from simlab.files.writing import format_for
    from simlab.support.safe_files import atomic, check_free
    from simlab.support.settings import parse_assignments

    # No estimator is run here, so one that needs a plug-in must not stand in the way.
    world = simlab.load_scenario(scenario, parse_assignments(settings) | {"estimators": None})
    format_for(out, format)
    for path in filter(None, (out, lives)):
        check_free(path, overwrite=force)
    if lives and lives.resolve() == out.resolve():
        raise simlab.InputError(f"--lives {lives} is the data file too. Give it its own name.")
    simulation = simlab.simulate(world, seed, replicate=replicate)
    for sentence in simlab.write(simulation.data, out, format=format, overwrite=force):
        note(sentence)
    data = simulation.data
    note(f"Wrote {out}: {data.animals:,.0f} animals, {data.occasions} occasions.")
    if lives:
        with atomic(lives, overwrite=force) as draft:
            simulation.lives.to_csv(draft)
        note(f"Wrote {lives}: the true lives, in the order of the data's rows.")
