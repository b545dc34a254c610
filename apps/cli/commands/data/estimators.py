"""`simlab estimators`: what is installed, and each one's options."""

import inspect
from typing import Annotated, Any

import typer

from apps.cli.options import AsJson
from apps.cli.output import print_json, say


def estimators(
    name: Annotated[str | None, typer.Argument(help="Describe this one, with its options.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the estimators, or describe one."""
    from simlab.fitting.estimator import installed

    if name:
        described = _describe(name)
        lines = [f"{name}\n\n{described['description']}\n\nOptions, for --set or a model file:"]
        lines += _aligned(described["options"], indent="  ")
        return print_json(described) if as_json else say("\n".join(lines))
    summaries = {key: _summary(key) for key in installed()}
    rows = [{"name": key, "summary": summary} for key, summary in summaries.items()]
    return print_json(rows) if as_json else say("\n".join(_aligned(summaries)))


def _describe(name: str) -> dict[str, Any]:
    from simlab.fitting.estimator import find_estimator
    from simlab.support.settings import show

    found, options = find_estimator(name), {}
    for key, field in found.model_fields.items():
        plain = isinstance(field.default, str | int | float)
        default = f" (default {show(field.default)})" if plain else ""
        options[field.alias or key] = f"{field.description or ''}{default}"
    return {"name": name, "description": inspect.getdoc(found) or "", "options": options}


def _summary(name: str) -> str:
    """One broken installation must not hide the others."""
    from simlab import InputError

    try:
        return str(_describe(name)["description"]).partition("\n")[0]
    except InputError as error:
        return str(error)


def _aligned(pairs: dict[str, str], indent: str = "") -> list[str]:
    width = max(map(len, pairs), default=0)
    return [f"{indent}{key:{width}}  {text}" for key, text in pairs.items()]
