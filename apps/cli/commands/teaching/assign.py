"""simlab assign"""

from pathlib import Path
from typing import Annotated

import typer

from apps.cli.options import Force, ScenarioName, Settings
from apps.cli.output import note, say

_GUESSABLE = 10**12


def assign(
    scenario: ScenarioName,
    students: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For students/, and the key beside it.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH",
            help="Draw this key for each student, as the rate is: survey.detection=0.3:0.7.",
        ),
    ] = None,
    tell: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Print this true value on each task sheet. Repeatable."),
    ] = None,
    settings: Settings = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, help="To make the same assignment again. Default: one nobody knows."),
    ] = None,
    force: Force = False,
) -> None:
    """Give each student a data set of their own, from a hidden truth, with a task sheet."""
    from rich.console import Console
    from rich.progress import track

    import simlab
    from apps.classroom import assignment
    from simlab.support.settings import parse_assignments

    world, console = (
        simlab.load_scenario(scenario, parse_assignments(settings)),
        Console(stderr=True),
    )
    key = assignment.assign(
        world,
        students,
        out,
        vary=vary or (),
        tell=tell or (),
        seed=seed,
        overwrite=force,
        progress=lambda numbers: track(
            numbers, "Simulating", console=console, transient=True, disable=not console.is_terminal
        ),
    )
    say(f"Hand out the folders in {out / assignment.STUDENTS}, one to each student.")
    say(f"Keep the rest. The key is {out / assignment.KEY}.")
    say(f"The true rates run from {key['truth'].min():.3g} to {key['truth'].max():.3g}.")
    say(f"Collect the answers in {out / assignment.BLANK}, and mark them with simlab mark.")
    if world.threat and world.threat.cure and world.threat.needs and not tell:
        note(f"The sound method needs {world.threat.needs}. --tell KEY puts a value on the sheets.")
    if seed is not None and seed < _GUESSABLE:
        note("A student who guesses this seed can make the key. For marked work, leave out --seed.")
