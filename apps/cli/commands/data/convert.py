from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apps.cli.options import Force
from apps.cli.output import note
from apps.cli.reading import reads_data

if TYPE_CHECKING:
    from simlab.data.capture import CaptureData


@reads_data
def convert(
    data: "CaptureData",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")
    ],
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="simlab, inp, live-dead, headed, ch, basta or census. "
            "Default: simlab for a .csv, inp for a .inp.",
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Write capture data in another format, and say what that format cannot hold."""
    from simlab.files.writing import write

    said = write(data, output, format=format, overwrite=force)
    note(f"Wrote {data.animals:,.0f} animals on {data.occasions} occasions to {output}.")
    for sentence in said:
        note(sentence)
