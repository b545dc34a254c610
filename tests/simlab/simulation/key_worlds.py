"""Small worlds that between them hold every key, each where a tenth of it makes a difference."""

import numpy as np

import simlab

BASE = {
    "causes": {
        "natural": {"law": "gompertz", "initial": 0.15, "rate": 0.3},
        "hunting": {"law": "constant", "level": 0.2, "recovery": 0.6},
    },
    "survey": {"occasions": 5, "releases": 40_000, "detection": 0.7},
}
CALM = {"causes.natural": {"law": "constant", "level": 0.02}, "causes.hunting.level": 0.05}


def years(table, size):
    """Three worlds, so that no effect drowns another."""
    return {
        f"{table}, given": {
            f"{table}.by_year": [1.2, -1.2, 1.0, -1.0, 1.1][:size],
            f"{table}.by_cohort": [-1.2, 1.0, -1.0],
        },
        f"{table}, trends": {f"{table}.year_slope": -0.6, f"{table}.cohort_slope": 0.7},
        f"{table}, drawn": {f"{table}.year_sd": 2.0, f"{table}.cohort_sd": 1.2},
    }


CHANGES = {
    "deaths": {
        "causes.natural": {"law": "gompertz", "initial": 0.2, "rate": 0.6, "onset": 1.5}
        | {"young": [0.5], "recovery": 0.5, "first": -0.8},
        "causes.hunting": {"link": "logit", "intercept": -2.5, "slope": 0.7, "quadratic": 0.4}
        | {"young": [-1], "onset": 1.5, "recovery": 0.8},
        "survey.release_age": [0, 2],
    },
    "seasons": {"causes.hunting.starts": 2, "causes.hunting.stops": 4},
    **years("causes.hunting", 4),
    **years("detection", 5),
    **{
        name: changes | {"causes.hunting.recovery": 0.3, "causes.hunting.level": 0.6}
        for name, changes in years("reports.hunting", 4).items()
    },
    "frailty": {
        "frailty": {"variance": 2.0, "distribution": "lognormal"},
        "causes.natural.initial": 1.5,
    },
    "frail classes": {
        "frailty": {"distribution": "classes", "multipliers": [1, 4], "shares": [0.4, 0.6]}
        | {"causes": ["natural", "hunting"]},
    },
    "covariates": {
        "covariates.mass": {"mean": 5, "sd": 1.5, "effect": -0.5, "causes": "hunting"}
        | {"detection": 1.0}
    },
    "emigration": CALM
    | {"emigration": {"leave": 0.5, "return": 0.4, "permanent": 0.2}, "survey.detection": 0.9},
    "movers": CALM
    | {
        "emigration": {"leave": [0.2, 0.9], "return": [0.9, 0.5], "permanent": [0.2, 0]}
        | {"shares": [0.4, 0.6], "redraw": True},
    },
    "shyness": CALM
    | {"detection": {"classes": [-2, 1], "shares": [0.4, 0.6], "confirmed": [0.9, 0.3]}},
    "own detection": CALM | {"detection.sd": 1.5, "survey.detection": 0.5},
    "detection by age": CALM
    | {"detection": {"by_age": [0, -1, 1.5], "age_slope": -0.5, "just_seen": 1.2}},
    "design": {
        "survey": {"times": [0, 0.8, 2, 2.75, 4.5], "release_age": [0, 1.5], "detection": 0.7}
        | {"releases": [[30_000, 0, 20_000, 9000], [9000, 30_000, 0, 9000]]}
        | {"removal": [0, 0.3, 0.2, 0, 0.4], "first_interval": 0.5, "skipped": 4}
    },
    "transients": {"survey.transients": 0.3, "survey.removal": 0.2},
    "one mark": CALM | {"marks": {"loss": 0.2, "wear": 0.15}},
    "two marks": CALM | {"marks": {"loss": 0.2, "wear": 0.15, "number": 2}},
    "wrong ages": {"survey.release_age": [0, 2], "survey.age_factor": 1.5, "survey.age_sd": 1.0},
    "reports": {
        "causes.hunting.level": 0.6,
        "causes.hunting.recovery": 0.7,
        "reports.hunting": {"by_age": [-1.2, 2.0], "age_slope": -1.5}
        | {"unknown": 0.3, "mistaken": {"natural": 0.25}},
    },
    "states": CALM
    | {
        "states.a": {"share": 0.5, "moves": {"b": [0.3, 0.5], "c": 0.2}, "uncertain": 0.2},
        "states.b": {"moves": {"a": {"chance": 0.15, "age_slope": 0.9}}}
        | {"detection": 0.9, "mistaken": {"a": 0.2}},
        "states.c": {"share": 0, "moves": {"b": 0.8}, "detection": 0},
    },
    "deaths by state": {
        "frailty.variance": 0.0,
        "states.a": {"moves": {"b": 0.3}, "mortality": 2, "recovery": 0.9},
        "states.b": {"mortality": {"hunting": 3}, "recovery": {"hunting": 0.4}},
    },
    "groups": {
        "groups.f": {"share": 0.4, "marks": {"loss": 0.3}},
        "groups.m": {"causes": {"natural": {"initial": 0.4}}, "survey": {"detection": 0.5}},
    },
}
KEY_WORLDS = {name: simlab.load_scenario(BASE, changes) for name, changes in CHANGES.items()}

WHOLE = ("skipped", "number", "starts", "stops")
"""Keys that cannot be a tenth lower, and are made one lower."""


def leaves(value, key=""):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from leaves(inner, f"{key}.{name}" if key else name)
    else:
        yield key, value


def broken_worlds(name):
    """The world with each key that makes it special a tenth too low, one at a time."""
    scenario = KEY_WORLDS[name]
    special = tuple(key for key, value in CHANGES[name].items() if value != CALM.get(key))
    for key, value in leaves(scenario.to_dict()):
        if not key.startswith(special) or np.array(value).dtype.kind == "U" or not np.any(value):
            continue
        if isinstance(value, bool):
            changes = {key: False}
        elif key.endswith(WHOLE):
            changes = {key: value - 1}
        elif key.endswith("shares"):  # what one loses, the other gains
            changes = {key: [0.9 * value[0], 1 - 0.9 * value[0]]}
        elif key.endswith("releases"):
            changes = {key: np.array(value) * 9 // 10}
        else:
            changes = {key: np.array(value).dot(0.9).tolist()}
        if key != "survey.occasions":  # the data would have another shape
            yield key, scenario.replace(changes)
