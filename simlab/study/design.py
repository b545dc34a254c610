"""What is to be compared: each point of a scenario's grid, with its estimators and estimands."""

import json
import math
import numbers
import os
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import Estimator, as_estimator, build_estimator, fit, installed
from simlab.fitting.plugins import as_plugins
from simlab.fitting.results import Estimate, Fit
from simlab.scenario.loading import load_scenario, scenario_estimators
from simlab.scenario.model import Scenario
from simlab.scenario.sweep import keys_of
from simlab.simulation.run import Simulation
from simlab.study.estimands import Estimand, estimands_of
from simlab.support.errors import Declined, InputError, shorten, some
from simlab.support.settings import validate

Source = Scenario | str | os.PathLike[str]
Method = Estimator | type[Estimator] | str
Methods = Method | Iterable[Method] | Mapping[str, Method]
Plugins = Iterable[type[Estimator]]

BUILT_IN = ("simlab", "estimators")
"""The packages of simlab's own estimators."""
_POINTS_TRIED = 10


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

    def score(
        self, result: Fit, simulation: Simulation | None = None, *, intervals: bool = True
    ) -> list[Score]:
        """A score for every estimand, whatever became of the fit.

        An interval may be worked out only when it is read, so leave out `intervals` if not needed.
        """
        scores: dict[str, Score] = {}
        for estimand in self.estimands:
            status, notes = result.status, result.notes if result.status != "ok" else ()
            try:
                estimates = [
                    Estimate(e.estimate, e.se, *((e.lower, e.upper) if intervals else ()))
                    for e in (estimand.read(result, simulation) if result.usable else [])
                ]
            except Exception as error:
                estimates, status, notes = [], "failed", (reason(error),)
            note = " ".join(map(str, notes)).encode(errors="replace").decode()
            for index, (name, truth) in enumerate(estimand.truths.items()):
                e = estimates[index] if estimates else Estimate()
                score = Score(name, float(truth), e.estimate, e.se, e.lower, e.upper, status, note)
                missing = result.usable and status != "failed" and not math.isfinite(e.estimate)
                scores[name] = _owning_up(score, result) if missing else score
        return list(scores.values())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "estimands"}


def _owning_up(score: Score, result: Fit) -> Score:
    """The score of a fit that claims an answer, and has no number for this estimand.

    A sound curve need not have every feature, such as a single rate. Anything else is a failure.
    """
    name, status = score.estimand.partition("@")[0], score.status
    if name == "rate" and name in result.estimates:
        status = "failed"
        why = f"Its estimate of the rate is {score.estimate}, yet its status is {result.status}."
    elif name == "rate" and result.mortality is None:
        status = "failed"
        near = [key for key in result.estimates if str(key).strip().lower() == name]
        why = 'The rate of senescence must be the estimate called "rate", and this fit has '
        why += f'"{near[0]}".' if near else f"{some(result.estimates) or 'no estimates'}."
    elif math.isnan(score.truth):
        return score
    elif result.mortality is None:
        why = f"It gives no mortality curve, and so no {name}."
    else:
        why = f"Its mortality curve gives no finite {name}."
    score = score._replace(status=status, note=f"{why} {score.note}".strip())
    return score._replace(**vars(Estimate())) if status == "failed" else score


@dataclass(frozen=True)
class Design:
    """`scenario` lists every estimator that is tried, however it was given."""

    scenario: Scenario
    points: tuple[Point, ...]

    @property
    def classes(self) -> dict[str, type[Estimator]]:
        return {e.name: type(e) for point in self.points for e in point.estimators.values()}

    def refuse_misuse(self, objection: Callable[[int, str], str | None]) -> None:
        """Refuse options that only data can show to be wrong, such as a misspelt variable.

        An estimator that suits some points of a sweep may stay: the others become failed rows.

        Args:
            objection: What the estimator of this label objects to at this point, if anything.
        """
        uses: dict[tuple[str, str], list[int]] = {}
        for number, point in enumerate(self.points):
            for label, method in point.estimators.items():
                if _has_a_model_to_check(method):
                    wording = re.sub(r"[\d.]+", "", repr(method))  # a sweep of numbers is one use
                    uses.setdefault((label, wording), []).append(number)
        for (label, _), points in uses.items():
            tried = dict.fromkeys([*points[:: math.ceil(len(points) / _POINTS_TRIED)], points[-1]])
            objections = (objection(number, label) for number in tried)
            if (first := next(objections)) and all(objections):
                raise InputError(f'The estimator "{label}" cannot be fitted: {first}')


def _has_a_model_to_check(method: Estimator) -> bool:
    """Whether it is one of ours, or built on one, with options other than its defaults."""
    ours = package_of(type(method)) in BUILT_IN
    built_on_ours = any(package_of(kind) == "estimators" for kind in type(method).__mro__)
    return bool(method.model_fields_set) if ours else built_on_ours


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Misuse(Fit):
    """A failed fit whose fault lies with the estimator's options, and not with the data."""


def design_of(source: Source, estimators: Methods | None = None, plugins: Plugins = ()) -> Design:
    """Resolve and check everything before any work is done.

    `estimators` take the place of the scenario's own. A plug-in that is not named joins them.
    """
    plugins = as_plugins(plugins)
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
    return package_of(kind) in packages


def package_of(code: Any) -> str:
    """The top-level package of a class or function."""
    return str(code.__module__).partition(".")[0]


def check_count(name: str, value: Any, *, least: int, most: float = math.inf) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and least <= value <= most):
        allowed = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} = {shorten(repr(value))}: give a whole number, {allowed}.")


def attempt(method: Estimator, data: CaptureData) -> Fit:
    """The fit; or, if the estimator raises, a failed fit that says why."""
    try:
        return fit(data, method)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and not isinstance(error, Declined):
            return Misuse(estimates={}, status="failed", notes=(str(error),))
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


def _by_label(estimators: Any, plugins: Plugins) -> dict[str, Estimator]:
    def build(method: Any) -> Estimator:
        if isinstance(method, Mapping) and "use" in method:  # as a scenario lists it
            options = {key: value for key, value in method.items() if key not in ("use", "label")}
            return as_estimator(method["use"], options, plugins=plugins)
        return as_estimator(method.method if isinstance(method, Fit) else method, plugins=plugins)

    if isinstance(estimators, Mapping) and "use" not in estimators:
        return {str(label): build(method) for label, method in estimators.items()}
    one = isinstance(estimators, Estimator | str | Mapping) or not isinstance(estimators, Iterable)
    found: dict[str, Estimator] = {}
    for given in [estimators] if one else estimators:
        method = build(given)
        label = str(given.get("label", method.name)) if isinstance(given, Mapping) else method.name
        if label in found:
            raise InputError(
                'estimators: two have the same name. Label them: {"label": estimator}.'
            )
        found[label] = method
    return found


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
