"""Hidden truths: one scenario, with some of its keys drawn anew for each student."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

import simlab
from apps.course.setups import Setup, value_at
from simlab import CaptureData, InputError, Scenario
from simlab.files.cell_text import is_number

Ranges = Mapping[str, tuple[float, float]]
"""The least and the greatest value of each key that varies."""

_SPREAD = 0.6
"""By default the rate lies within this share of the scenario's own, on either side."""
_WITHOUT_AGEING = (0.0, 0.15)
"""The range of the rate where the scenario has none to scale."""


@dataclass(frozen=True)
class Truth:
    """One student's world, the values `drawn` for it, and the data that its `seed` gives."""

    scenario: Scenario
    drawn: dict[str, float]
    seed: int
    data: CaptureData


def rate_key(scenario: Scenario) -> str:
    return (
        f"causes.{scenario.target}.{'slope' if scenario.causes[scenario.target].link else 'rate'}"
    )


def ranges_of(scenario: Scenario, given: Iterable[str] = ()) -> Ranges:
    """The rate's usual range, and those `given` as KEY=LOW:HIGH."""
    rates = {part.world.rate for part in scenario.parts()}
    if math.isnan(scenario.rate) or rates != {scenario.rate}:
        raise InputError(
            "An assignment asks for the rate of ageing, and this scenario has no single one. Give "
            "its target cause a law with a rate, such as gompertz, and the same one in each group."
        )
    key = rate_key(scenario)
    own = value_at(scenario, key)
    low, high = sorted(own * (1 + side * _SPREAD) for side in (-1, 1)) if own else _WITHOUT_AGEING
    ranges = {key: (low, high)} | dict(map(_range, given))
    for end in (0, 1):  # so that a bad key or value is refused before any student has it
        _changed(scenario, {key: ends[end] for key, ends in ranges.items()})
    return ranges


def _range(entry: str) -> tuple[str, tuple[float, float]]:
    key, _, text = entry.partition("=")
    ends = [end.strip() for end in text.split(":")]
    if not (len(ends) == 2 and all(map(is_number, ends)) and float(ends[0]) <= float(ends[1])):
        raise InputError(
            f"--vary {entry}: give the lower end first, as in survey.detection=0.3:0.7."
        )
    counted = key.strip().endswith(("releases", "occasions", "founders", "capacity", "number"))
    low, high = (round(float(end)) if counted else float(end) for end in ends)
    return key.strip(), (low, high)


def draw(scenario: Scenario, ranges: Ranges, chance: np.random.Generator) -> Truth:
    drawn = {
        key: int(chance.integers(low, int(high) + 1))
        if isinstance(low, int)
        else float(f"{chance.uniform(low, high):.4g}")
        for key, (low, high) in ranges.items()
    }
    world, seed = _changed(scenario, drawn), int(chance.integers(2**63))
    data = simlab.simulate(world, seed).data
    # The simulator lists animals by group and by birth, which the observer may not know.
    return Truth(world, drawn, seed, data.select(chance.permutation(len(data.count))))


def _changed(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """An estimator that was told a true value is told the new one."""
    labels = [entry.name for entry in scenario.estimators] or None
    return scenario.replace(Setup(scenario, None, values, labels).changes() | {"sweep": None})
