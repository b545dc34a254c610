"""simlab app"""

from pathlib import Path
from typing import Annotated

import typer

from apps.cli.output import note
from simlab.support.errors import InputError
from simlab.support.safe_files import as_path


def app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: the first free from 8501.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="0.0.0.0 lets others on the network in, as for a class.")
    ] = "127.0.0.1",
    for_a_class: Annotated[
        bool, typer.Option("--class", help="Print a link to the class view, as --host does too.")
    ] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
    lessons: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Offer the lesson files in this folder too.")
    ] = None,
    studies: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Offer the saved studies in this folder.")
    ] = None,
) -> None:
    """Open the explorer: sliders, lessons, a game, the atlas, your own data and a planner."""
    studies = studies and as_path(studies)
    if studies and not studies.is_dir():
        raise InputError(f"--studies {studies}: there is no such folder. Check its name.")
    if not host.strip():
        raise InputError("--host is empty. Give 127.0.0.1, or 0.0.0.0 to let others in.")

    from apps.course import lesson
    from apps.explorer.server import serve

    lessons = lessons and lesson.own_folder(lessons)
    serve(
        host,
        port,
        browser=not no_browser,
        folders=[lessons, studies],
        say=note,
        for_a_class=for_a_class,
    )
