"""Hypothesis strategies: random worlds whose truth is known, and awkward data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from hypothesis import strategies as st

from simlab.data.capture import CaptureData
from simlab.scenario.loading import load_scenario
from simlab.scenario.model import Scenario
from simlab.simulation.run import simulate
from simlab.support.errors import InputError, suggest
from simlab.testing.features import UNTIDY, Changes, between, pair, table

_FEATURES = ("hunting", "frailty", "emigration", "uneven-detection", "irregular-survey")


def scenarios(
    *features: str, laws: Sequence[str] = ("gompertz",), occasions: int | None = None
) -> st.SearchStrategy[Scenario]:
    """Random worlds. With no features: one cause, `natural`, and one chance of detection.

    Args:
        features: What the worlds may also hold. "hunting" (always there if asked for: a constant
            hazard, partly reported), "frailty", "emigration", "uneven-detection", and
            "irregular-survey" (several ages at marking, removals, a skipped year, a short first
            interval). Also "young", "years" (given effects of year and cohort, and a cause that
            starts or stops), "random-years", "covariates", "groups", "transients",
            "trap-response", "unequal-intervals", "uneven-releases", "marks", "wrong-ages",
            "reports" (uneven, unknown and mistaken), "states", and "breeding" (a population in
            place of releases).
        laws: For natural mortality: constant, gompertz, gompertz-makeham, weibull, siler, or logit.
        occasions: At least 4. Default: from 8 to 16.
    """
    for kind, names, valid in (("feature", features, (*_FEATURES, *UNTIDY)), ("law", laws, _LAWS)):
        for name in names:
            if name not in valid:
                raise InputError(f'Unknown {kind} "{name}". {suggest(name, valid)}')
    causes = {"natural": st.one_of([_LAWS[law] for law in laws])}
    if "hunting" in features:
        causes["hunting"] = table(
            law=st.just("constant"), level=between(0.03, 0.25), recovery=between(0.2, 0.9)
        )
    survey = {
        "occasions": st.integers(8, 16) if occasions is None else st.just(occasions),
        "releases": st.integers(100, 400),
        "detection": between(0.3, 0.9),
    }
    irregular = _IRREGULAR if "irregular-survey" in features else {}
    extras = {key: table for feature, (key, table) in _EXTRAS.items() if feature in features}
    worlds = st.fixed_dictionaries(
        {"causes": table(**causes), "survey": st.fixed_dictionaries(survey, optional=irregular)},
        optional=extras,
    ).map(load_scenario)
    untidy = [changes for feature, changes in UNTIDY.items() if feature in features]
    return _perhaps_with(worlds, untidy) if untidy else worlds


@st.composite
def _perhaps_with(
    draw: st.DrawFn, worlds: st.SearchStrategy[Scenario], features: list[Changes]
) -> Scenario:
    world = draw(worlds)
    for changes in features:
        if draw(st.booleans()):
            world = world.replace(draw(changes(world)))
    return world


@st.composite
def capture_data(draw: st.DrawFn) -> CaptureData:
    """Small, valid and awkward data: a few animals, few recaptures or none, unknown ages."""
    scenario = draw(scenarios(*_FEATURES))
    changes = {
        "survey.occasions": draw(st.integers(3, 8)),
        "survey.releases": draw(st.integers(1, 20)),
        "survey.detection": draw(st.sampled_from([0.5, 0.0, 0.1, 1.0])),
    }
    data = simulate(scenario.replace(changes), draw(st.integers(0, 10**6))).data
    unknown = np.arange(len(data.age)) % 3 < draw(st.sampled_from([0, 0, 1, 3]))
    return data.replace(age=np.where(unknown, np.nan, data.age))


_AGEING = {"initial": between(0.02, 0.15), "rate": between(0.05, 0.3)}
_LEVEL = {"level": between(0.03, 0.2)}
_LAWS = {
    "constant": table(law=st.just("constant"), **_LEVEL),
    "gompertz": table(law=st.just("gompertz"), **_AGEING | {"rate": between(-0.05, 0.3)}),
    "gompertz-makeham": table(law=st.just("gompertz-makeham"), **_LEVEL, **_AGEING),
    "weibull": table(law=st.just("weibull"), shape=between(0.7, 3), scale=between(4, 12)),
    "siler": table(
        law=st.just("siler"),
        infant=between(0.2, 0.8),
        decline=between(0.7, 2),
        **_LEVEL,
        **_AGEING,
    ),
    "logit": table(link=st.just("logit"), intercept=between(-3, -1), slope=between(0, 0.3)),
}
_IRREGULAR: dict[str, st.SearchStrategy[Any]] = {
    "release_age": st.lists(st.integers(0, 5), min_size=1, max_size=3, unique=True),
    "removal": between(0, 0.3),
    "skipped": st.integers(2, 3),
    "first_interval": between(0.25, 1),
}
_EXTRAS = {
    "frailty": (
        "frailty",
        table(distribution=st.sampled_from(["gamma", "lognormal"]), variance=between(0.1, 1.5))
        | table(distribution=st.just("classes"), multipliers=pair(0.2, 2.5)),
    ),
    "emigration": (
        "emigration",
        table(
            leave=pair(0, 0.6),
            permanent=pair(0, 0.2),
            redraw=st.booleans(),
            **{"return": pair(0.1, 0.9)},
        ),
    ),
    "uneven-detection": (
        "detection",
        st.fixed_dictionaries(
            {"classes": pair(-1.5, 1.5)},
            optional={
                "sd": between(0.2, 1.5),
                "by_age": pair(-1, 1),
                "age_slope": between(-0.15, 0.15),
                "year_slope": between(-0.1, 0.1),
                "confirmed": pair(0.1, 0.9),
            },
        ),
    ),
}
