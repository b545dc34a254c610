"""Whether `gof` keeps its promise where ages are known: a c-hat of 1, and 5% of false alarms.

Every world has ageing and dead recoveries. Where it has more, the test is of what is left over.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import simlab
from benchmarks.harness import Finding, main

SURVEYS = 300
SEVERAL_AGES = {
    "survey.occasions": 15,
    "survey.releases": 60,
    "survey.release_age": [0, 1, 2, 3, 5, 8],
    "detection.by_age": [0, -2, 0],
}
SITES = {
    "states.north": {"share": 0.5, "detection": 0.7, "moves": {"south": 0.2}},
    "states.south": {"share": 0.5, "detection": 0.3, "moves": {"north": 0.3}, "mortality": 1.5},
}
WORLDS: dict[str, tuple[dict[str, Any], dict[str, bool]]] = {
    "4,800 marked at birth": ({}, {}),
    "90 marked at birth": ({"survey.occasions": 10, "survey.releases": 10}, {}),
    "840 of six ages": (SEVERAL_AGES, {}),
    "the same, with transients and trap response": (
        SEVERAL_AGES | {"survey.transients": 0.3, "detection.just_seen": 1.0},
        {"transients": True, "trap_response": True},
    ),
    "4,200 of six ages at two sites": (
        SEVERAL_AGES | SITES | {"survey.releases": 300},
        {"states": True},
    ),
}


def run() -> Iterator[Finding]:
    for name, (changes, in_the_model) in WORLDS.items():
        world = simlab.load_scenario("hunting", changes)
        surveys = (simlab.simulate(world, replicate=number).data for number in range(SURVEYS))
        tests = [simlab.gof(data).left_over(**in_the_model) for data in surveys]
        c_hat = np.nanmean([test.c_hat for test in tests])
        alarms = np.mean([test.p < 0.05 for test in tests])
        yield Finding(
            f"gof, {name}",
            f"mean c-hat {c_hat:.2f}; {alarms:.1%} false alarms",
            "0.9 to 1.1; under 8%",
            abs(c_hat - 1) < 0.1 and alarms < 0.08,
        )


if __name__ == "__main__":
    main(run)
