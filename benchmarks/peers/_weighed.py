"""The world of the benchmarks with a covariate: 30 occasions, and a body mass for every animal."""

import simlab

GOMPERTZ_WITH_MASS = {"law": "gompertz", "formula": "~ mass"}
OCCASIONS = 30


def weighed(animals: int, frailty: float = 0.0) -> simlab.CaptureData:
    """So many newborns, marked evenly over all occasions but the last. `frailty` is a variance."""
    each, more = divmod(animals, OCCASIONS - 1)
    releases = [each + (occasion < more) for occasion in range(OCCASIONS - 1)]
    world = {
        "causes": {"natural": {"law": "gompertz", "initial": 0.08, "rate": 0.15}},
        "covariates": {"mass": {"effect": -0.4}},
        "survey": {"occasions": OCCASIONS, "releases": releases, "detection": 0.6},
    }
    if frailty:
        world["frailty"] = {"distribution": "gamma", "variance": frailty}
    return simlab.simulate(simlab.load_scenario(world), seed=1).data


def afresh(data: simlab.CaptureData) -> simlab.CaptureData:
    """Building and checking the data is timed too, as a peer's processing is."""
    return simlab.CaptureData(data.sightings, age=0, covariates=data.covariates)
