"""Finding scenarios, built in or on disk. Loading one never runs code."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from simlab.fitting.estimator import Estimator, build_estimator
from simlab.fitting.plugins import as_plugins
from simlab.scenario.model import Scenario
from simlab.scenario.sweep import changed
from simlab.support.errors import InputError, suggest
from simlab.support.safe_files import as_path
from simlab.support.settings import read_toml, validate

# By position, not by import: a user's own `scenarios` folder must not stand in for ours.
_CATALOGUE = Path(__file__).parents[2] / "scenarios"


def built_in_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_CATALOGUE.glob("*.toml"))}


def find_scenario(source: str | os.PathLike[str]) -> Path:
    built_in = built_in_scenarios()
    if isinstance(source, str) and source in built_in:
        return built_in[source]
    if not os.path.isfile(as_path(source)):  # noqa: PTH113  (Path.is_file raises on an overlong name)
        raise InputError(
            f'"{source}" is neither a file nor a built-in scenario. '
            f"{suggest(Path(source).stem, built_in)}"
        )
    return as_path(source)


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    changes: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[type[Estimator]] = (),
) -> Scenario:
    """Load a built-in scenario by name, a TOML file by path, or a dictionary of the same keys.

    A `Scenario` will do too, and gives a copy with the changes.

    Args:
        changes: Dotted keys to override, as in `{"survey.detection": 0.3}`.
        plugins: Estimator classes that the scenario may name, beside the installed ones.
    """
    if isinstance(source, Scenario):
        source = source.to_dict()
    if isinstance(source, Mapping):
        place, table = "Scenario", source
    else:
        place, table = str(source), read_toml(find_scenario(source))
    scenario = validate(Scenario, changed(table, changes or {}), place)
    plugins = as_plugins(plugins)
    for _, point in scenario.grid(place):
        scenario_estimators(point, plugins, place)
    return scenario


def scenario_estimators(
    scenario: Scenario, plugins: Iterable[type[Estimator]] = (), place: str = "Scenario"
) -> dict[str, Estimator]:
    """The scenario's estimators with their options, by label."""
    plugins = tuple(plugins)
    return {
        entry.name: build_estimator(
            entry.use, entry.options, plugins=plugins, place=f"{place}: estimators[{number}]"
        )
        for number, entry in enumerate(scenario.estimators, start=1)
    }
