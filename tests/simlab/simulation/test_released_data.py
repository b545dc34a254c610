"""A scenario and a seed give the same data in every release: study folders resume on that.

`released_data.json` holds digests of what version 0.1.0 gave. Add to it; never rewrite it.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import simlab

CAUSES = {
    "natural": {"law": "gompertz", "initial": 0.1, "rate": 0.2, "onset": 2, "recovery": 0.2},
    "hunting": {"link": "loglog", "intercept": -2, "slope": 0.02, "young": [-1], "recovery": 0.7},
    "storms": {"law": "weibull", "shape": 0.7, "scale": 30},
}
WANDERING = {
    "emigration": {"leave": [0.1, 0.7], "return": [0.9, 0.5], "permanent": [0, 0.2]}
    | {"shares": [0.3, 0.7], "redraw": True},
    "detection": {"classes": [-1, 0, 2], "shares": [0.2, 0.3, 0.5], "confirmed": [0.9, 0.2, 0.5]}
    | {"sd": 1.0, "by_age": [0, -1, 0.5], "age_slope": -0.1}
    | {"by_year": [0, 1, 0, -1, 0, 1, 0, 0], "year_slope": 0.05},
}
SURVEY = {"occasions": 8, "detection": 0.6, "removal": 0.1, "skipped": [4]}
MIXES = {
    "every key of releases": WANDERING
    | {
        "causes": CAUSES,
        "frailty": {"variance": 1.0, "causes": ["natural", "hunting"]},
        "survey": SURVEY | {"releases": 101, "release_age": [0, 4, 1], "first_interval": 0.5},
    },
    "uneven releases": {
        "causes": {"natural": {"link": "mlogit", "intercept": -2, "quadratic": 0.02}},
        "frailty": {"distribution": "classes", "multipliers": [0.5, 2], "shares": [0.7, 0.3]},
        "emigration": {"permanent": 0.1, "leave": 0.3, "return": 0.4},
        "survey": {"occasions": 5, "releases": [300, 0, 7, 50], "release_age": 3, "detection": 1},
    },
    "every key of a population": WANDERING
    | {
        "causes": CAUSES,
        "frailty": {"distribution": "lognormal", "variance": 0.5},
        "population": {"founders": 200, "burn_in": 10, "maturity": 2, "fertility": 2.5}
        | {"female_share": 0.6, "capacity": 300, "males": {"natural": {"initial": 0.2}}}
        | {"covariates": {"weight": {"mean": 20, "sd": 2, "effect": -0.1, "causes": "storms"}}},
        "survey": SURVEY | {"marked_at_birth": 0.3, "aged_at_capture": 0.4},
    },
    "a growing population": {
        "causes": {"natural": {"law": "constant", "level": 0.3, "recovery": 0.5}},
        "population": {"founders": 20, "burn_in": 0, "fertility": 1.5},
        "survey": {"occasions": 12, "detection": 0.4},
    },
}
SEEDS = ((1, 0), (1, 3), (2025, 0))
STORED = json.loads(Path(__file__).with_name("released_data.json").read_text())


def digest(*columns):
    """Numbers are taken to six decimals, so that the last bit of a logarithm does not count."""
    summary = hashlib.sha256()
    for column in map(np.asarray, columns):
        if column.dtype.kind in "biuf":
            numbers = np.nan_to_num(column.astype(float), nan=-9, posinf=1e9).clip(max=1e9)
            summary.update(np.rint(numbers * 1e6).astype("<i8").tobytes())
        else:
            summary.update(" ".join(map(str, column.ravel())).encode())
    return summary.hexdigest()[:12]


def digests(name, seed, replicate):
    scenario = simlab.load_scenario(MIXES.get(name, name), {"estimators": None})
    simulation = simlab.simulate(scenario, seed, replicate=replicate)
    data, lives, states = simulation.data, simulation.lives, simulation.states
    fates = (data.count, data.removed, data.death, data.cause, data.age, data.times)
    names = (*data.causes, *data.kinds, *data.covariates, data.target, str(data.first_interval))
    return {
        "data": digest(data.sightings, *fates, names, *data.covariates.values()),
        "lives": digest(list(lives), *(lives[column].head(5000) for column in lives)),
        "states": digest(list(states), states.iloc[:: 1 + len(states) // 1000]),
    }


@pytest.mark.parametrize("name", STORED)
def test_a_released_scenario_and_seed_give_the_data_that_they_gave(name):
    assert [digests(name, *seed) for seed in SEEDS] == STORED[name]
