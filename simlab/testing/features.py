"""The untidy features that a random world may have, each as changes to a given world."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

from hypothesis import strategies as st

from simlab.scenario.model import Scenario

Keys = st.SearchStrategy[dict[str, Any]]
Changes = Callable[[Scenario], Keys]


def between(low: float, high: float) -> st.SearchStrategy[float]:
    """Round numbers, so that a failing scenario is easy to read."""
    return st.integers(round(low * 1000), round(high * 1000)).map(lambda n: n / 1000)


def pair(low: float, high: float) -> st.SearchStrategy[list[float]]:
    return st.lists(between(low, high), min_size=2, max_size=2)


def table(**keys: st.SearchStrategy[Any]) -> st.SearchStrategy[dict[str, Any]]:
    return st.fixed_dictionaries(keys)


def _list(low: float, high: float, size: int) -> st.SearchStrategy[list[float]]:
    return st.lists(between(low, high), min_size=size, max_size=size)


def _some(keys: dict[str, st.SearchStrategy[Any]]) -> Keys:
    return st.fixed_dictionaries({}, optional=keys)


def _young(world: Scenario) -> Keys:
    low, high = (-1.5, 0.5) if world.causes["natural"].link else (0.1, 0.9)
    hazards = st.lists(between(low, high), min_size=1, max_size=2)
    return st.fixed_dictionaries({"causes.natural.young": hazards})


def _tables_by_year(world: Scenario) -> dict[str, int]:
    """The tables that take effects of year, and how many years each has."""
    intervals = world.survey.occasions - 1
    tables = {f"causes.{name}": intervals for name in world.causes}
    tables |= {f"reports.{name}": intervals for name in world.recovered_causes}
    return tables | {"detection": intervals + 1}


def _years(world: Scenario) -> Keys:
    keys: dict[str, st.SearchStrategy[Any]] = {"causes.natural.first": between(-0.7, 0.7)}
    for name, years in _tables_by_year(world).items():
        keys |= {f"{name}.by_year": _list(-0.7, 0.7, years), f"{name}.by_cohort": pair(-0.7, 0.7)}
        keys |= {f"{name}.{key}_slope": between(-0.08, 0.08) for key in ("year", "cohort")}
    if "hunting" in world.causes:
        times = world.survey.calendar.tolist()
        keys["causes.hunting.starts"] = st.sampled_from(times[:2])
        keys["causes.hunting.stops"] = st.sampled_from(times[-2:])
    return _some(keys)


def _random_years(world: Scenario) -> Keys:
    names = [f"{name}.{key}" for name in _tables_by_year(world) for key in ("year_sd", "cohort_sd")]
    return _some(dict.fromkeys(names, between(0.1, 0.6)))


def _unequal_intervals(world: Scenario) -> Keys:
    shortest = world.survey.first_interval if world.survey.first_interval < 1 else 0.3
    gaps = _list(shortest + 0.002, 2, world.survey.occasions - 1)
    times = gaps.map(lambda gaps: [round(time, 3) for time in accumulate([2001, *gaps])])
    return st.fixed_dictionaries({"survey.times": times})


def _uneven_releases(world: Scenario) -> Keys:
    occasions = world.survey.occasions
    row = st.lists(st.integers(20, 300), min_size=occasions - 1, max_size=occasions - 1)
    return st.fixed_dictionaries(
        {"survey.release_age": st.just([0, 2.5]), "survey.releases": st.tuples(row, row)},
        optional={"survey.removal": _list(0, 0.3, occasions)},
    )


def _covariates(_: Scenario) -> Keys:
    trait = st.fixed_dictionaries(
        {"mean": between(0, 20), "sd": between(0.5, 1.5), "effect": between(-0.5, 0.5)},
        optional={"detection": between(-0.5, 0.5)},
    )
    return st.fixed_dictionaries({"covariates.mass": trait})


def _groups(_: Scenario) -> Keys:
    return st.fixed_dictionaries(
        {"groups.one.share": between(0.3, 0.7), "groups.other.survey.detection": between(0.3, 0.9)},
        optional={
            "groups.other.causes.natural": table(law=st.just("constant"), level=between(0.05, 0.4))
        },
    )


def _marks(world: Scenario) -> Keys:
    keys = {"marks.loss": between(0, 0.2), "marks.wear": between(0, 0.04)}
    has_kinds = world.detection.confirmed or world.states.acts
    return st.fixed_dictionaries(keys, optional={} if has_kinds else {"marks.number": st.just(2)})


def _wrong_ages(world: Scenario) -> Keys:
    ages = world.survey.release_age
    return st.fixed_dictionaries(
        {"survey.release_age": st.just(ages if any(ages) else (0, 3))},
        optional={"survey.age_factor": between(0.6, 1.4), "survey.age_sd": between(0.2, 1)},
    )


def _reports(world: Scenario) -> Keys:
    keys: dict[str, st.SearchStrategy[Any]] = {
        "reports.natural.by_age": pair(-1, 1),
        "reports.natural.age_slope": between(-0.15, 0.15),
        "reports.natural.unknown": between(0, 0.4),
    }
    if "hunting" in world.causes:
        keys["reports.hunting.mistaken.natural"] = between(0, 0.4)
    return st.fixed_dictionaries({"causes.natural.recovery": between(0.1, 0.6)}, optional=keys)


def _states(world: Scenario) -> Keys:
    moves = {
        "states.home.share": between(0.3, 1),
        "states.home.moves.far": between(0.05, 0.5)
        | pair(0, 0.5)
        | table(chance=between(0.05, 0.5), age_slope=between(-0.2, 0.2)),
        "states.far.moves.home": between(0.05, 0.7),
        "detection.confirmed": st.none(),
    }
    keys = {
        "states.far.mortality": between(0.5, 2),
        "states.far.detection": between(0.2, 0.9) | st.just(0),
        "states.home.uncertain": between(0, 0.3),
        "states.home.mistaken.far": between(0, 0.2),
    }
    if world.recovered_causes:
        keys["states.far.recovery"] = between(0.1, 0.9)
    return st.fixed_dictionaries(moves, optional=keys)


def _breeding(world: Scenario) -> Keys:
    gone = (
        "survey.releases",
        "survey.release_age",
        "survey.first_interval",
        "causes.natural.first",
    )
    return st.fixed_dictionaries(
        dict.fromkeys(gone, st.none())
        | {
            "population": table(
                fertility=between(4, 8), capacity=st.integers(300, 600), burn_in=st.integers(0, 8)
            ),
            "survey.marked_at_birth": between(0.1, 1),
            "survey.aged_at_capture": between(0, 1),
        }
    )


UNTIDY: dict[str, Changes] = {
    "young": _young,
    "unequal-intervals": _unequal_intervals,
    "uneven-releases": _uneven_releases,
    "reports": _reports,
    "years": _years,
    "random-years": _random_years,
    "covariates": _covariates,
    "transients": lambda _: st.fixed_dictionaries({"survey.transients": between(0.05, 0.5)}),
    "trap-response": lambda _: st.fixed_dictionaries({"detection.just_seen": between(-1.5, 1.5)}),
    "states": _states,
    "marks": _marks,
    "wrong-ages": _wrong_ages,
    "breeding": _breeding,
    "groups": _groups,
}
"""In the order in which they are added to a world."""
