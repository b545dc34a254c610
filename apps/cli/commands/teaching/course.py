"""simlab course"""

from pathlib import Path
from typing import Annotated

import typer

from apps.cli.options import Force
from apps.cli.output import note, say
from simlab.support.errors import InputError, suggest
from simlab.support.safe_files import as_path


def course(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the site into.")],
    lessons: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add the lesson files in this folder.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Just these lessons, in this order: hazard,hunting."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=0, help="Worker processes. Default: one for each core.")
    ] = None,
    force: Force = False,
) -> None:
    """Write the lessons as a site that needs no server, with a worksheet and a notebook."""
    from apps.course import lesson
    from apps.course.site.build import build
    from simlab.study.venues import cores

    paths = lesson.paths(lessons and lesson.own_folder(lessons))
    names = [name.strip() for given in only or () for name in given.split(",")]
    for name in names:
        if name not in paths:
            raise InputError(f'--only: there is no lesson "{name}". {suggest(name, paths)}')
    folder, chosen = as_path(out), {name: paths[name] for name in names} or paths
    build(chosen, folder, jobs=cores() if jobs is None else jobs, overwrite=force, say=note)
    say(f"Open {folder / 'index.html'} in a browser, or copy the folder to a course page.")
    say(f"The worksheet's key is {folder / 'key.html'}. Take it out before you hand the rest on.")
