"""Gathers the commands, and turns bad input into one message and exit status 2."""

import atexit
import functools
import gc
import pkgutil
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

import simlab
from apps.cli import commands
from apps.cli.output import note
from simlab.support.errors import InputError
from simlab.support.safe_files import as_path

app = typer.Typer(
    help="How wrong will this method be about ageing, on data like mine? "
    "Start with: simlab study hunting",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _with_homes(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command, with `~` in its paths expanded. A shell leaves it in `--out=~/x`, or always."""

    def expanded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(expanded, value))
        return as_path(value) if isinstance(value, Path) else value

    @functools.wraps(command)
    def run(**given: Any) -> Any:
        return command(**{name: expanded(value) for name, value in given.items()})

    return run


for group in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
    folder = import_module(group.name)
    for found in pkgutil.iter_modules(folder.__path__):
        module = import_module(f"{group.name}.{found.name}")
        command = _with_homes(getattr(module, found.name))
        app.command(rich_help_panel=folder.__doc__)(command)
        for alias in getattr(module, "ALIASES", ()):
            app.command(alias, hidden=True)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"simlab {simlab.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_print_version),
    ] = False,
) -> None:
    """Options that come before the command."""


def main(arguments: list[str] | None = None) -> None:
    # Collecting garbage while the libraries load, and again at exit, is much of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy Windows code page cannot print every symbol
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="simlab")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
