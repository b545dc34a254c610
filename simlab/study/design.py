"""What is to be compared: each point of a scenario's grid, with its estimators and estimands."""

import json
import numbers
import os
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import Estimator, build_estimator, fit, installed
from simlab.fitting.results import Estimate, Fit
from simlab.scenario.loading import load_scenario, scenario_estimators
from simlab.scenario.model import Scenario
from simlab.scenario.sweep import keys_of
from simlab.simulation.run import Simulation
from simlab.study.estimands import Estimand, estimands_of
from simlab.support.errors import InputError
from simlab.support.settings import validate

Source = Scenario | str | os.PathLike[str]
Method = Estimator | type[Estimator] | str
Methods = Method | Iterable[Method] | Mapping[str, Method]
Plugins = Iterable[type[Estimator]]


class Score(NamedTuple):
    """One fit's answer on one estimand."""

    estimand: str
    truth: float
    estimate: float
    se: float
    lower: float
    upper: float
    status: str
    note: str


@dataclass(frozen=True)
class Point:
    """One point of the grid. `settings` are the swept values there."""

    settings: dict[str, Any]
    scenario: Scenario
    estimators: dict[str, Estimator]

    @cached_property
    def estimands(self) -> list[Estimand]:
        return estimands_of(self.scenario)

    def score(self, result: Fit, simulation: Simulation | None = None) -> list[Score]:
        """A score for every estimand, whatever became of the fit."""
        scores: dict[str, Score] = {}
        for estimand in self.estimands:
            status, notes = result.status, result.notes if result.status != "ok" else ()
            try:
                estimates = estimand.read(result, simulation) if result.usable else []
            except Exception as error:
                estimates, status, notes = [], "failed", (reason(error),)
            note = " ".join(map(str, notes)).encode(errors="replace").decode()
            for index, (name, truth) in enumerate(estimand.truths.items()):
                e = estimates[index] if estimates else Estimate()
                figures = (float(truth), e.estimate, e.se, e.lower, e.upper)
                scores[name] = Score(name, *figures, status, note)
        return list(scores.values())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "estimands"}


@dataclass(frozen=True)
class Design:
    """`scenario` lists every estimator that is tried, however it was given."""

    scenario: Scenario
    points: tuple[Point, ...]

    @property
    def classes(self) -> dict[str, type[Estimator]]:
        return {e.name: type(e) for point in self.points for e in point.estimators.values()}


def design_of(source: Source, estimators: Methods | None = None, plugins: Plugins = ()) -> Design:
    """Resolve and check everything before any work is done.

    `estimators` take the place of the scenario's own. A plug-in that is not named joins them.
    """
    plugins = tuple(plugins)
    for plugin in plugins:
        if not (isinstance(plugin, type) and issubclass(plugin, Estimator)):
            raise InputError(f"plugins: {plugin!r} is no subclass of simlab.Estimator.")
    scenario = source if isinstance(source, Scenario) else load_scenario(source, plugins=plugins)
    given = {} if estimators is None else _by_label(estimators, plugins)
    entries = [_entry(label, method) for label, method in given.items()]
    if estimators is None:
        entries = scenario.to_dict().get("estimators", [])
    swept = [
        key for axis in scenario.sweep for key in keys_of(axis) if key.startswith("estimators")
    ]
    named = {entry["use"] for entry in entries}
    named |= {entry.use for _, at in (scenario.grid() if swept else ()) for entry in at.estimators}
    entries += [{"use": plugin.name} for plugin in plugins if plugin.name not in named]
    if not entries:
        raise InputError(
            "There is no estimator to try. Add to the scenario a table [[estimators]] with a line "
            'such as use = "conflated-cjs".'
        )
    scenario = validate(Scenario, scenario.to_dict() | {"estimators": entries}, "Scenario")
    classes = (*plugins, *map(type, given.values()))
    if swept:
        points = [Point(at, one, scenario_estimators(one, classes)) for at, one in scenario.grid()]
    else:
        methods = {
            entry.name: given.get(entry.name)
            or build_estimator(entry.use, entry.options, plugins=classes, place=entry.name)
            for entry in scenario.estimators
        }
        points = [Point(at, one, methods) for at, one in scenario.grid()]
    return Design(scenario, tuple(points))


def is_installed(kind: type[Estimator]) -> bool:
    """Whether the class comes from a package of estimators, and not from the user's own code."""
    packages = {"simlab", *(point.module.partition(".")[0] for point in installed().values())}
    return kind.__module__.partition(".")[0] in packages


def check_count(name: str, value: Any, *, least: int) -> None:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} = {value!r}: give a whole number, {least} or more.")


def attempt(method: Estimator, data: CaptureData) -> Fit:
    """The fit; or, if the estimator raises, a failed fit that says why."""
    try:
        return fit(data, method)
    except (Exception, SystemExit) as error:
        return failure(reason(error))


def failure(why: str) -> Fit:
    return Fit(estimates={}, status="failed", notes=(why,))


def reason(error: BaseException) -> str:
    """A refusal speaks for itself. Anything else is a bug, and is given its place."""
    if isinstance(error, InputError):
        return str(error)
    # Code that was sent to a worker has lost its file's name, but its globals have not.
    places = [
        (Path(frame.f_globals.get("__file__") or frame.f_code.co_name), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    own = [(file, line) for file, line in places if "site-packages" not in file.parts]
    file, line = (own or places)[-1]
    return f"{type(error).__name__}: {error} ({file.name}, line {line})"


def _by_label(estimators: Methods, plugins: Plugins) -> dict[str, Estimator]:
    def build(method: Method) -> Estimator:
        if isinstance(method, str):
            return build_estimator(method, {}, plugins=plugins)
        kind = method if isinstance(method, type) else type(method)
        if not (issubclass(kind, Estimator) and hasattr(kind, "name")):
            raise InputError(
                f"estimators: {kind.__name__} will not do. Give an estimator's name, or a subclass "
                "of simlab.Estimator that has a `name`."
            )
        return validate(method, {}, method.name) if isinstance(method, type) else method

    if isinstance(estimators, Mapping):
        return {label: build(method) for label, method in estimators.items()}
    one = isinstance(estimators, Estimator | str) or not isinstance(estimators, Iterable)
    methods = [build(method) for method in ([estimators] if one else estimators)]  # type: ignore
    if len({method.name for method in methods}) < len(methods):
        raise InputError('estimators: two have the same name. Label them: {"label": estimator}.')
    return {method.name: method for method in methods}


def _entry(label: str, method: Estimator) -> dict[str, Any]:
    """An estimator object as a scenario file would list it."""

    def plain(value: Any) -> Any:
        return (
            value.tolist() if hasattr(value, "tolist") else getattr(value, "__name__", str(value))
        )

    options = method.model_dump(
        by_alias=True, exclude_unset=True, exclude_none=True, warnings=False
    )
    return json.loads(json.dumps(options, default=plain)) | {"use": method.name, "label": label}
