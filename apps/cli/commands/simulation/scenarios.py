"""`simlab scenarios`: the catalogue."""

from typing import Annotated

import typer

from apps.cli.options import AsJson
from apps.cli.output import print_file, print_json, say


def scenarios(
    name: Annotated[
        str | None, typer.Argument(help="Print this scenario's file, to save and edit.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in scenarios, or print one for editing."""
    from simlab.scenario.loading import built_in_scenarios, find_scenario
    from simlab.support.settings import read_text, read_toml

    if name and as_json:
        print_json(read_toml(find_scenario(name)))
    elif name:
        print_file(read_text(find_scenario(name)).rstrip())
    else:
        titles = {key: read_toml(path)["title"] for key, path in built_in_scenarios().items()}
        if as_json:
            print_json([{"name": key, "title": title} for key, title in titles.items()])
        else:
            width = max(map(len, titles))
            say("\n".join(f"{key:{width}}  {title}" for key, title in titles.items()))
