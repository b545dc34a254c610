"""Appendix S2: can AIC find ageing and three kinds of heterogeneity in 8,000 birds?"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Comparison, Run, Section
from apps.papers.peron_2010 import models

NAMES = (models.PLAIN, "A", "DE", "DEA", "SE", "SEA", "SD", "SDA", "SDE", "SDEA")
FULL = "SDEA"
WAYS = {"sturdy": "a slope for each class", "shared": "one slope", "known": "classes known"}

UNEXPLAINED = (
    "We have not found the cause. The design and the model are those that the paper describes, "
    "and a second simulator and likelihood, written separately, agree with ours."
)


@dataclass(frozen=True)
class Case:
    """One of the three simulations, and what the paper reports of it.

    Attributes:
        importance: Its mean and SD, in the order of `models.EFFECTS`: Table S5.
        selected: In how many data sets each model was within 2 of the lowest AIC.
        slopes: Their mean and SD, on the logit of survival.
    """

    title: str
    changes: dict[str, Any]
    data_sets: int
    importance: tuple[tuple[str, float], ...]
    selected: dict[str, int]
    slopes: dict[str, tuple[str, float]]


CASES = (
    Case(
        "no ageing",
        {"causes.natural.slope": 0},
        30,
        (("0.536", 0.410), ("1.000", 0), ("1.000", 0), ("1.000", 0)),
        {FULL: 18, "SDE": 16},
        {"sturdy": ("0.042", 0.059), "frail": ("0.26", 0.05)},
    ),
    Case(
        "ageing, one kind of sighting",
        {"detection.confirmed": None},
        60,
        (("0.987", 0.081), ("0.987", 0.083), ("0.335", 0.307), ("0.874", 0.224)),
        {"SEA": 50, FULL: 20, "SDA": 11, "DEA": 1},
        {"sturdy": ("-0.11", 0.02), "sturdy, without E": ("-0.09", 0.02)},
    ),
    Case(
        "ageing, two kinds of sighting",
        {},
        30,
        (("0.910", 0.137), ("0.932", 0.088), ("1.000", 0), ("0.759", 0.228)),
        {FULL: 26, "SDA": 11, "DEA": 2},
        {"sturdy": ("-0.16", 0.02)},
    ),
)


def sections(run: Run) -> Iterator[Section]:
    tasks = [
        (number, replicate)
        for number, case in enumerate(CASES)
        for replicate in range(run.size(2, case.data_sets))
    ]
    start = time.perf_counter()
    results = pd.DataFrame(run.map(partial(_analyse, run.seed), tasks))
    seconds = time.perf_counter() - start

    spreads = []
    for number, case in enumerate(CASES):
        draws = results[results["case"] == number]
        yield Section(
            title=f"Appendix S2 and Table S5, case {number + 1}: {case.title}",
            data=f"{len(draws)} data sets (the paper has {case.data_sets}), with ten models each.",
            comparisons=list(_compare(case, draws)),
        )
        mean, sd = case.slopes["sturdy"]
        spreads.append((number + 1, "published", float(mean), sd))
        for name, label in WAYS.items():
            low, middle, high = draws[name].quantile([0.25, 0.5, 0.75])
            spreads.append((number + 1, label, round(middle, 3), round((high - low) / 1.349, 3)))
    columns = ["case", "model", "slope", "SD"]
    yield Section(
        title="Appendix S2 as a whole",
        data="The scenario peron-simulation.",
        tables={
            "The sturdy class's slope": pd.DataFrame(spreads, columns=columns),
            "Importance, if AIC counts only the parameters that the data identify": (
                results.filter(regex="by rank$")
                .rename(columns=lambda name: name.removesuffix(", by rank"))
                .groupby(results["case"] + 1)
                .mean()
                .round(3)
                .reset_index()
            ),
        },
        figures={"figures-s1-and-s2": _figures(results[results["case"] == 1])},
        notes=[
            "Models are named as for the gulls. The age effect has a slope for each survival "
            "class, as the paper's case 1 shows; detection is constant; and AIC counts every "
            "parameter, as the paper did not estimate the models' rank.",
            "Our slopes are medians and their SDs are from the quartiles, as many are wild: a "
            "class with its own slope can fit best as one that dies all at one age. With classes "
            "known, DEA is fitted to the sturdy birds alone, which no field study could pick out. "
            "Where our slope is this uncertain, its agreeing with the paper's says little.",
            f"{len(tasks) * len(NAMES):,} fits took {seconds:.0f} seconds, with {2 * len(tasks)} "
            f"more for the table above, in {max(run.jobs, 1)} "
            f"process{'es' * (run.jobs > 1)}, and {results['failed'].sum()} gave no answer. The "
            "paper's 1,200 took over 30 days.",
        ],
    )


def _analyse(seed: int, task: tuple[int, int]) -> dict[str, Any]:
    number, replicate = task
    world = simlab.load_scenario("peron-simulation", CASES[number].changes)
    drawn = simlab.simulate(world, seed, replicate=len(CASES) * replicate + number)
    ranking = models.rank(drawn.data, NAMES, "~ age", in_classes="~ age * hidden")
    shared = models.rank(drawn.data, [FULL], "~ age").best
    sturdy = drawn.data.select(drawn.lives["frailty"] == 0)
    known = models.rank(sturdy, ["DEA"], "~ age").best

    def slope(model: str, *terms: str) -> float:
        fit = ranking.fits[model]
        return (
            -sum(fit.estimates[f"natural[{t}]"].estimate for t in terms) if fit.usable else np.nan
        )

    # The paper did not estimate the models' rank here, so its AIC counts every coefficient.
    counted = {
        name: fit.deviance + 2 * len(fit.tables()["coefficients"]) if fit.usable else np.inf
        for name, fit in ranking.fits.items()
    }
    delta = pd.Series(counted) - min(counted.values())
    by_rank = models.importance(ranking.table().set_index("model")["delta"])
    return {
        "case": number,
        "failed": sum(not fit.usable for fit in ranking.fits.values()),
        **models.importance(delta),
        **{f"{effect}, by rank": value for effect, value in by_rank.items()},
        **{name: delta[name] < 2 for name in NAMES},
        "aged without S": delta["DEA"] < delta["DE"],
        "sturdy": slope(FULL, "age"),
        "frail": slope(FULL, "age", "age:hidden[2]"),
        "sturdy, without E": slope("SDA", "age"),
        "shared": -shared.rate.estimate,
        "known": -known.rate.estimate,
    }


def _compare(case: Case, draws: pd.DataFrame) -> Iterator[Comparison]:
    n = case.data_sets
    for effect, (mean, sd) in zip(models.EFFECTS.values(), case.importance, strict=True):
        yield Comparison.of_draws(
            f"Importance of {effect}", mean, draws[effect], se=sd / n**0.5, cause=UNEXPLAINED
        )
    for name, count in case.selected.items():
        yield Comparison.of_count(
            f"{name} within 2 of the best", count, n, draws[name], UNEXPLAINED
        )
    if "detection.confirmed" in case.changes:
        missed = ~draws["aged without S"]
        yield Comparison.of_count("Ageing missed without S", 45, n, missed, UNEXPLAINED)
    for name, (mean, sd) in case.slopes.items():
        yield Comparison.of_draws(
            f"Slope: {name}", mean, draws[name], se=sd / n**0.5, median=True, cause=UNEXPLAINED
        )


def _figures(case_2: pd.DataFrame) -> Chart:
    ages, truth = np.arange(25), simlab.load_scenario("peron-simulation")
    lives = {"sturdy": truth.replace({"causes.frail.level": 0}), "frail": truth}
    survival = pd.DataFrame({name: 1 - w.schedule().mortality(ages) for name, w in lives.items()})
    pairs = {"x": case_2["emigration classes"], "y": case_2["detection classes"]}
    return sheet(
        "Figures S1 and S2",
        Panel(
            survival.assign(x=ages + 1).melt("x", None, "series", "y"),
            "Age in years",
            "Yearly survival",
            title="The simulated ageing",
        ),
        Panel(
            pd.DataFrame({"series": "data set", **pairs}),
            "Importance of emigration classes",
            "Importance of detection classes",
            title="Case 2: a dot for each data set",
            dots=["data set"],
            x_range=(0, 1),
            y_range=(0, 1),
        ),
        one_legend=False,
    )
