"""Simulated field studies of a scenario, one at a time and in a pile."""

import pandas as pd

from apps.course.glossary import brief, plain
from apps.course.setups import from_text
from apps.course.views.counts import pile_chart
from apps.course.views.stage import Rows, Stage, View, axes_of, hazard_table, in_plain_words
from apps.course.views.words import short
from simlab.charts.mortality import mortality_chart
from simlab.study.design import attempt, design_of
from simlab.study.measures import summarise
from simlab.study.worker import draw, judge

STUDIES = 40
"""How many a lesson piles up."""


def replicate(scenario: str, seed: int, number: int) -> Rows:
    """The rows that `run_study` gives for this replicate."""
    point = design_of(from_text(scenario)).points[0]
    drawn = draw(point, seed, number)
    return [
        {"point": 0, "replicate": number, "estimator": label, **score._asdict()}
        for label in point.estimators
        for score in judge(point, drawn, label)
    ]


def fits_to_one(scenario: str, home: str, seed: int, number: int) -> View:
    """Each method's curve over the points of one field study. The sentences are its misfits."""
    stage = Stage(from_text(scenario), axes_of(home), seed, (), None)
    point, ages = design_of(stage.scenario).points[0], stage.axes.grid
    drawn = draw(point, seed, number)
    if isinstance(drawn, str):
        return stage.view
    truth = hazard_table(stage.truth(), stage.scenario.target, stage.truth_label(), ages)
    for label, method in point.estimators.items():
        fit = attempt(method, drawn.data)
        if not (fit.usable and fit.mortality and fit.mortality.youngest <= ages[-1]):
            continue
        if fit.misfit:
            said = " ".join(fit.misfit)
            stage.view.sentences.append(f"These data contradict {short(label)}. {said}")
        cause = fit.mortality.target
        curve = fit.curves("hazard", ages[ages >= fit.mortality.youngest], fit.mortality.groups[0])
        chart = mortality_chart(
            curve[curve["cause"] == cause].assign(estimator=plain(label), group=""),
            truth.assign(cause=cause).rename(columns={"estimate": "value"}),
            points=fit.points(),
            ages=stage.axes.ages,
            values=stage.axes.hazards,
            height=200,
        )
        stage.draw(brief(label), chart)
    return stage.view


def studies(stage: Stage) -> None:
    """The panel in which each method's estimates pile up beside the truth."""
    scenario = stage.scenario.to_toml()
    table = pd.DataFrame(
        [row for n in range(STUDIES) for row in replicate(scenario, stage.seed, n)]
    )
    table = table[table["estimand"] == table["estimand"].iloc[0]]
    summary = summarise(table)
    held = (summary["coverage"] * summary["intervals"]).round()
    stage.view.tables |= {"Summary": summary, "Estimates": table}
    stage.view.facts |= {"studies": STUDIES, "truth": summary["truth"].iloc[0]}
    stage.state_each(held=held, mean=summary["mean"], spread=summary["empirical_se"])
    stage.view.sentences += [
        f"{short(label)} had the truth in its 95% interval in {hits:.0f} of {STUDIES} studies."
        for label, hits in zip(summary["estimator"], held.fillna(0), strict=True)
    ]
    chart = pile_chart(in_plain_words(table), stage.axes.around(summary, "median"))
    stage.draw(f"{STUDIES} field studies, a dot each", chart)
