"""The panels that show the world as it is, with no method in sight."""

import numpy as np
import pandas as pd

import simlab
from apps.course.views.cohort import ANIMALS
from apps.course.views.counts import deaths_chart
from apps.course.views.stage import HEIGHT, Stage, hazard_table
from apps.course.views.words import percent
from simlab.charts.timelines import life_events, lives_chart
from simlab.hazards.schedule import ALL
from simlab.study import demonstrations


def hazard(stage: Stage) -> None:
    table = hazard_table(stage.truth(population=True), ALL, "True hazard", stage.axes.grid)
    rate, hazards = stage.scenario.rate, table["estimate"]
    doubling = np.log(2) / rate if rate > 0 else np.nan
    stage.view.facts |= {"growth": np.expm1(rate), "doubling": doubling, "first": hazards.iloc[0]}
    stage.draw_curves("The risk of dying, by age", [table], [])


def deaths(stage: Stage) -> None:
    ages = np.arange(stage.axes.ages[0], stage.axes.ages[1] + 1)
    dying = -ANIMALS * np.diff(stage.truth(population=True).survival(ages))
    table = pd.DataFrame({"age": ages[:-1], "deaths": dying})
    peak = ages[dying.argmax()]
    stage.view.tables["Deaths by age"] = table
    stage.view.facts["peak"] = peak
    stage.view.sentences.append(f"The commonest age at death is {peak:g}.")
    stage.draw(f"How many of {ANIMALS} die at each age, on average", deaths_chart(table))


def lives(stage: Stage, *, observed: bool = True) -> None:
    simulation = simlab.simulate(stage.scenario, stage.seed)
    count, word = (6, "Six") if "cohort" in stage.panels else (12, "Twelve")
    events, times = life_events(simulation, count), simulation.data.times
    share = demonstrations.outlived_last_sighting(simulation)
    stage.view.facts["outlived"] = share
    stage.view.sentences.append(
        f"{share:.0%} of the animals that vanished were still alive a year after their last "
        "sighting."
    )
    sides = {"What happened": ~events["recorded"], "What the observer saw": events["recorded"]}
    if not observed:
        sides = {
            f"{word} lives, and the sightings": ~events["recorded"]
            | (events["event"] == "seen alive")
        }
    for title, rows in sides.items():
        causes = list(stage.scenario.causes)
        years, height = (times[0], times[-1]), HEIGHT * count // 12
        stage.draw(title, lives_chart(events[rows], causes, years, height=height))


def individuals(stage: Stage) -> None:
    ages, target = stage.axes.grid, stage.scenario.target
    average = hazard_table(stage.truth(), target, "", ages)
    frailties = stage.scenario.frailty.quantile(np.array([0.9, 0.5, 0.25]))
    if target not in stage.scenario.frail_causes:
        frailties = np.ones(3)
    curves = [
        average.assign(estimator=label, estimate=average["estimate"] * frailty)
        for label, frailty in zip(("Frail", "Typical", "Sturdy"), frailties, strict=True)
    ]
    truths = [hazard_table(stage.truth(population=True), target, "Population", ages)]
    low, high = stage.axes.hazards
    stage.draw_curves(
        "Three animals, and their population", truths, curves, values=(low / 10, high)
    )


def selection(stage: Stage) -> None:
    ages = np.arange(stage.axes.ages[0], stage.axes.ages[1] + 0.1, 0.5)
    table = demonstrations.selection_with_and_without(stage.scenario, ages)
    stage.view.tables["Force of selection"] = table
    old = table.iloc[2 * round(len(table) / 3)]

    lost = {name: 1 - old[name] / max(old["alone"], 1e-300) for name in ("added", "made_up")}
    stage.view.facts |= {"age": old["age"]} | {f"weaker.{name}": v for name, v in lost.items()}

    def change(column: str) -> str:
        way = "weaker" if lost[column] > 0 else "stronger"
        return "unchanged" if abs(lost[column]) < 0.005 else f"{percent(abs(lost[column]))} {way}"

    stage.view.sentences += [
        f"With the extra deaths, selection at age {old['age']:g} is {change('added')}.",
        f"If more births make up for them, it is {change('made_up')}.",
    ]
    labels = {"alone": "No extra deaths", "added": "Extra deaths", "made_up": "More births too"}
    truth, *curves = (
        pd.DataFrame({"estimator": label, "cause": "", "age": ages, "estimate": table[column]})
        for column, label in labels.items()
    )
    ends = (0, float(f"{2.2 * table['alone'].max():.1g}"))
    stage.draw_curves("How much a death at each age costs", [truth], curves, "selection", ends)


def hazards(stage: Stage) -> None:
    ages, truth = stage.axes.grid, stage.truth(population=True)
    own = hazard_table(truth, stage.scenario.target, "No extra deaths", ages)
    stage.draw_curves("Mortality by age", [own], [hazard_table(truth, ALL, "Extra deaths", ages)])
