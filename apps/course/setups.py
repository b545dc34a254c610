"""A scenario as a visitor has set it up: where it began, what was changed, and its sliders."""

import base64
import json
import math
import shlex
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

from pydantic import model_validator

from simlab import InputError, Scenario, load_scenario
from simlab.scenario.loading import built_in_scenarios, scenario_estimators
from simlab.scenario.processes.process import Slider
from simlab.scenario.sweep import keys_of
from simlab.support.errors import suggest
from simlab.support.settings import BadKey, Number, Positive, Settings, is_number, parse_toml

MOST_TEXT, MOST_SEED = 20_000, 10**9
MOST_OCCASIONS, MOST_ANIMALS, MOST_ESTIMATORS = 80, 300_000, 8
LARGE_SAMPLE = 20_000
"""Animals in the sample that stands in where expected counts will not do."""
FILE = "scenario.toml"

MORE_ESTIMATORS: dict[str, dict[str, Any]] = {
    "HMM with frailty": {"use": "heterogeneity-hmm", "frailty": "gamma"},
    "HMM with emigration": {"use": "heterogeneity-hmm", "emigration": "both"},
    "HMM with shy animals": {"use": "heterogeneity-hmm", "classes": {"detection": 2}},
    "bayes-imputation": {"use": "bayes-imputation", "method": "laplace"},
    "colchero-clark": {"use": "colchero-clark", "iterations": 5000},
    **{
        name: {"use": name}
        for name in (
            "life-table",
            "conflated-cjs",
            "right-censoring",
            "cause-specific-hmm",
            "known-fate",
        )
    },
}


class Control(Settings):
    """A slider. Its `key` is a scenario's, or several between commas."""

    key: str
    label: str
    min: Number
    max: Number
    step: Positive
    help: str = ""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not (self.step <= self.max - self.min and max(-self.min, self.max) <= 1e9):
            raise BadKey("max", self.max, "must be a step or more above min, and at most 1e9.")
        return self

    def number(self, value: float) -> float:
        """A value as the scenario should have it: whole where the slider's steps are."""
        whole = float(self.step).is_integer() and float(value).is_integer()
        return int(value) if whole else float(f"{value:.10g}")

    def spread(self, count: int) -> list[float]:
        """Some of the slider's stops, from end to end."""
        steps = round((self.max - self.min) / self.step)
        stops = {round(n * steps / (count - 1)) for n in range(count)}
        return [self.number(self.min + stop * self.step) for stop in sorted(stops)]


def value_at(scenario: Scenario, key: str) -> Any:
    """What a dotted key holds, by default if not given; None if there is no such key."""
    return _dug(scenario.model_dump(mode="json", by_alias=True), key)


def _dug(node: Any, key: str) -> Any:
    for part in keys_of(key)[0].split("."):
        if isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, start=1)}
        node = node.get(part) if isinstance(node, dict) else None
    return node[0] if isinstance(node, list) and len(node) == 1 else node


def checked(table: Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario without its sweep, if it is small enough for a shared server."""
    whole = {key: value for key, value in table.items() if key != "sweep"}
    scenario = load_scenario(whole, {k: v for k, v in (changes or {}).items() if k[:5] != "sweep"})
    survey, population = scenario.survey, scenario.population
    animals = survey.batches()[2].sum() if survey.releases else 0
    if population:
        animals = max(population.founders, population.capacity or 0) * survey.occasions
    sizes = (
        ("occasions", survey.occasions, MOST_OCCASIONS),
        ("animals", animals, MOST_ANIMALS),
        ("estimators", len(scenario.estimators), MOST_ESTIMATORS),
    )
    for what, size, most in sizes:
        if size > most:
            raise InputError(
                f"This scenario has {size:,} {what}, and the explorer takes at most {most:,}. "
                "Take fewer, or use the command line."
            )
    return scenario


@lru_cache(maxsize=64)
def from_text(text: str) -> Scenario:
    if len(text) > MOST_TEXT:
        raise InputError(f"A scenario here has at most {MOST_TEXT:,} characters. Shorten it.")
    return checked(parse_toml(text, "The scenario"))


@lru_cache(maxsize=64)
def built_in(name: str) -> Scenario:
    """Never a path: a visitor has no business with the server's files."""
    if name not in built_in_scenarios():
        raise InputError(f'There is no scenario "{name}". {suggest(name, built_in_scenarios())}')
    return checked(load_scenario(name).to_dict())


def pack(scenario: Scenario) -> str:
    """A whole scenario, for a URL. The first character is the version of this packing."""
    return "1" + base64.urlsafe_b64encode(zlib.compress(scenario.to_toml().encode(), 9)).decode()


def unpack(packed: str) -> Scenario:
    with_damage = InputError("The scenario in this address is damaged. Copy the whole address.")
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.urlsafe_b64decode(packed[1:]), MOST_TEXT + 1).decode()
    except (ValueError, zlib.error):
        raise with_damage from None
    if packed[0] != "1" or not (unpacker.eof or len(text) > MOST_TEXT):
        raise with_damage
    return from_text(text)


@dataclass(frozen=True)
class Setup:
    """`home` with some keys `moved`. `name` is its own, if it is built in.

    Attributes:
        chosen: The labels of the estimators in use; None for the usual ones.
    """

    home: Scenario
    name: str | None
    moved: Mapping[str, Any]
    chosen: Sequence[str] | None = None

    @cached_property
    def hunted(self) -> str:
        """The cause that the hunting sliders move. The scenario need not have it yet."""
        causes = self.home.causes
        level = [n for n, c in causes.items() if c.law == "constant" and n != self.home.target]
        fresh = "hunting" if "hunting" not in causes else "more-hunting"
        return next((name for name in level if name == "hunting" or causes[name].recovery), fresh)

    @cached_property
    def menu(self) -> dict[str, dict[str, Any]]:
        """The estimators on offer, by label."""
        own = self.home.to_dict().get("estimators", [])
        menu = {entry.get("label") or entry["use"]: entry for entry in own}
        more = {k: v if k == v["use"] else v | {"label": k} for k, v in MORE_ESTIMATORS.items()}
        return menu | {label: entry for label, entry in more.items() if label not in menu}

    @cached_property
    def labels(self) -> list[str]:
        """One that must estimate recovery starts off if a twin knows it: it is slow and wide."""
        if self.chosen is not None:
            for label in set(self.chosen) - set(self.menu):
                raise InputError(f'There is no estimator "{label}". {suggest(label, self.menu)}')
            return list(dict.fromkeys(self.chosen))
        entries = self.home.estimators
        told = {entry.use for entry in entries if list(entry.options) == ["recovery"]}
        return [e.name for e in entries if e.options or e.use not in told] or ["conflated-cjs"]

    def changes(self, more: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """All that turns `home` into this scenario, with `more` moved too."""
        moved = {k: v for keys, v in {**self.moved, **(more or {})}.items() for k in keys_of(keys)}
        cause = f"causes.{self.hunted}"
        first: dict[str, Any] = {}
        if self.hunted not in self.home.causes and any(k.startswith(f"{cause}.") for k in moved):
            first |= {f"{cause}.law": "constant", f"{cause}.level": 0}
        if "emigration.leave" in moved and "back" not in self.home.emigration.model_fields_set:
            first["emigration.return"] = 0.5
        if not self.labels:
            raise InputError("No estimator is chosen. Choose at least one.")
        if self.labels != [entry.name for entry in self.home.estimators]:
            first["estimators"] = [self.menu[label] for label in self.labels]
        # An estimator that was told a true value is still told it when the truth moves.
        for option, key in self._knowable().items():
            for number, label in enumerate(self.labels, start=1) if key in moved else ():
                if _dug(self.menu[label], option) == value_at(self.home, key):
                    first[f"estimators.{number}.{option}"] = moved[key]
        return first | moved

    def _knowable(self) -> dict[str, str]:
        """The options that tell an estimator a truth, each with the scenario's key for it."""
        keys, recovered = (
            {key: key for key in ("marks.loss", "marks.wear")},
            self.home.recovered_causes,
        )
        return keys | (
            {"recovery": f"causes.{recovered[0]}.recovery"} if len(recovered) == 1 else {}
        )

    def at(self, more: Mapping[str, Any]) -> Scenario:
        return checked(self.home.to_dict(), self.changes(more))

    @cached_property
    def scenario(self) -> Scenario:
        return self.at({})

    @cached_property
    def sampled(self) -> bool:
        """Whether any limit needs a large sample, which is slow."""
        methods = scenario_estimators(self.scenario).values()
        return bool(self.scenario.population) or any(m.needs_whole_histories for m in methods)

    def sample_options(self, seed: int) -> tuple[object, ...]:
        """Those that make `simlab bias` draw the explorer's large sample, if one is needed."""
        return ("--animals", LARGE_SAMPLE, "--seed", seed) if self.sampled else ()

    def command(self, verb: str, *options: object, sweep: Mapping[str, list[Any]] = {}) -> str:
        """The command that repeats a result. It reads `FILE` if the scenario is not built in."""
        start = self.changes({key: values[0] for key, values in sweep.items()})
        words, swept = ["simlab", verb, self.name or FILE], []
        for key, values in sweep.items():
            end = self.changes({k: values[-1] if k == key else v[0] for k, v in sweep.items()})
            together = [name for name in start if start[name] != end[name]]
            swept += together
            options += ("--sweep", f"{','.join(together)}={','.join(map(str, values))}")
        for key, value in start.items() if self.name or sweep else ():
            words += ["--set", f"{key}={inline(value)}"] * (key not in swept)
        return shlex.join([*words, *map(str, options)])

    def main_controls(self) -> list[Control]:
        """The sliders for what this scenario is about, and then those that suit any scenario."""
        home, cause = self.home, f"causes.{self.hunted}"
        at_work = [_declared(one) for one in home.sliders() if one.acts and value_at(home, one.key)]
        subject = [*at_work, *self._young_controls(), *_OF_AGES * bool(home.population)]
        controls = [
            _control(f"{cause}.level", "Hunting", 0, 0.3, 0.01, "Its hazard a year, at any age."),
            _control(f"{cause}.recovery", "Kills reported", 0, 1, 0.05, "The chance of recovery."),
            _control("survey.detection", "Detection", 0.05, 1, 0.05, "The chance of a sighting."),
        ]
        spread = "The variance of a lifelong multiplier of the hazard, whose mean is 1."
        frailty = _control("frailty.variance", "Frailty", 0, 2, 0.1, spread)
        return subject + controls + [frailty] * (home.frailty.distribution != "classes")

    def more_controls(self) -> dict[str, list[Control]]:
        """Sliders for the keys that hold one number, under two headings."""
        home = self.home
        fixed_length = home.fixed_length or home.survey.skipped
        groups = {
            "Biology": [*self._cause_controls(), *self._young_controls()],
            "Survey": [
                *[_control("survey.occasions", "Years", 5, 45, 1)] * (not fixed_length),
                _control("survey.releases", "Animals marked a year", 20, 2000, 20),
                *_OF_AGES * bool(home.population),
                _control("survey.removal", "Kept when recaptured", 0, 0.3, 0.01),
            ],
        }
        for slider in home.sliders():
            groups[slider.heading].append(_declared(slider))
        return {
            heading: [one for one in controls if is_number(value_at(home, one.key))]
            for heading, controls in groups.items()
        }

    def _young_controls(self) -> Iterator[Control]:
        for name, cause in self.home.causes.items():
            for year in range(1, min(len(cause.young), 2) + 1):
                label = f"{name.capitalize()}: hazard in year {year} of life"
                yield _control(f"causes.{name}.young.{year}", label, 0.05, 1.5, 0.05)

    def _cause_controls(self) -> Iterator[Control]:
        for name, cause in self.home.causes.items():
            values = cause.values or {"intercept": cause.intercept or 0, "slope": cause.slope}
            for key, value in values.items() if name != self.hunted else ():
                if abs(value) < 1e6:
                    size = abs(value) if abs(value) > 1e-9 else 0.1
                    step = 10.0 ** math.floor(math.log10(size / 3))
                    top = step * math.ceil(2 * size / step - 1e-9)
                    low = -top if value < 0 else 0 if key in ("rate", "slope") else step
                    label = f"{name.capitalize()}: {key}"
                    yield _control(f"causes.{name}.{key}", label, low, top * (value >= 0), step)
            if name != self.hunted:
                label = f"{name.capitalize()}: deaths reported"
                yield _control(f"causes.{name}.recovery", label, 0, 1, 0.05)

    def value(self, control: Control) -> float:
        """Where a slider stands."""
        values: tuple[Any, ...] = (self.moved.get(control.key), value_at(self.home, control.key))
        return next((v for v in values if is_number(v) and abs(v) <= 1e9), control.min)


@lru_cache(maxsize=256)
def _control(key: str, label: str, low: float, high: float, step: float, help: str = "") -> Control:
    return Control(key=key, label=label, min=low, max=high, step=step, help=help)


def _declared(slider: Slider) -> Control:
    """A slider as one of the scenario's processes declares it."""
    return _control(slider.key, slider.label, slider.min, slider.max, slider.step, slider.help)


_OF_AGES = [
    _control("survey.marked_at_birth", "Marked at birth", 0, 1, 0.05),
    _control("survey.aged_at_capture", "Adults whose age can be told", 0, 1, 0.05),
]


def inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{k if k.isidentifier() else inline(k)}={inline(v)}" for k, v in value.items())
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{','.join(map(inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
