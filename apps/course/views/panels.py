"""The pictures of a scenario that pages and lessons choose from. This runs in a worker."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.course.setups import from_text
from apps.course.views.stage import HEIGHT, Rows, Stage, View, axes_of, hazard_table
from apps.course.views.words import figure, is_right, short, signed_figure, verdict
from simlab.charts.bias import limit_chart, parts_chart, profile_chart
from simlab.charts.timelines import life_events, lives_chart
from simlab.fitting.curves import Z
from simlab.hazards.schedule import ALL, Schedule
from simlab.study import demonstrations
from simlab.study.limits import PARTS
from simlab.study.measures import summarise

_ANIMALS_DRAWN = 12


def view(
    panels: Sequence[str], scenario: str, home: str, seed: int, replicates: Rows | None = None
) -> View:
    """These panels of a scenario, on the axes of `home`. Both are given as TOML.

    `replicates` of the same scenario add the part of the bias that is due to small samples.
    """
    stage = Stage(from_text(scenario), axes_of(home), seed, "parts" in panels, replicates)
    for name in panels:
        PANELS[name](stage)
    return stage.view


def warm_up() -> None:
    """Load the kernels and lay out the first page's charts before anyone waits for them."""
    text = simlab.load_scenario("hunting").to_toml()
    view(("rates", "curves"), text, text, 1)


def _wrong_first(rows: pd.DataFrame) -> list[dict[Any, Any]]:
    """Those that have an answer, if any has."""
    answered = rows[rows["limit"].notna()]
    return sorted((answered if len(answered) else rows).to_dict("records"), key=is_right)


def _verdict(stage: Stage) -> None:
    """Sentences on the first estimator that is wrong, and on the best of the others."""
    first, *others = _wrong_first(stage.rows)
    best = sorted(others, key=lambda row: abs(row["bias"]))[:1]
    stage.view.sentences += [verdict(row, stage.scenario) for row in (first, *best)]


def _rates(stage: Stage) -> None:
    _verdict(stage)
    rows = stage.rows
    row = int(np.clip(HEIGHT / len(rows), 56, 125))
    chart = limit_chart(rows, values=stage.axes.around(rows, "limit"), row=row)
    stage.draw("What each method concludes", chart)


def _curves(stage: Stage) -> None:
    ages, target = stage.axes.grid, stage.scenario.target
    frail = len(stage.scenario.frailty.nodes()[0]) > 1
    own = f"True, {target}" if len(stage.scenario.causes) > 1 else "Truth"
    truths = [hazard_table(stage.truth(), target, "True, one animal" if frail else own, ages)]
    if frail or len(stage.scenario.causes) > 1:
        label = "True, population" if frail else "True, all causes"
        truths.append(hazard_table(stage.truth(population=True), ALL, label, ages))
    curves = [hazard_table(*fitted, label, ages) for label, fitted in stage.fitted.items()]
    stage.draw_curves("Mortality by age: the slope is the ageing", truths, curves)


def _causes(stage: Stage) -> None:
    ages, truth, target = stage.axes.grid, stage.truth(population=True), stage.scenario.target
    for cause in [*truth.causes[:5], ALL][: 1 if len(truth.causes) == 1 else None]:
        only = len(truth.causes) == 1
        curves = [
            hazard_table(schedule, own if only else cause, label, ages)
            for label, (schedule, own) in stage.fitted.items()
            if only or cause in schedule.causes or (cause == ALL and schedule.causes != (target,))
        ]
        truths = [hazard_table(truth, cause, "True, population", ages)]
        stage.draw_curves("All causes" if cause == ALL else cause.capitalize(), truths, curves)


def _survival(stage: Stage) -> None:
    ages = np.arange(stage.axes.ages[0], stage.axes.ages[1] + 1)

    def table(schedule: Schedule, label: str) -> pd.DataFrame:
        columns = {"estimator": label, "cause": "", "age": ages}
        return pd.DataFrame(columns | {"estimate": schedule.survival(ages)})

    curves = [table(schedule, label) for label, (schedule, _) in stage.fitted.items()]
    truths = [table(stage.truth(population=True), "Truth")]
    stage.draw_curves("How long they seem to live", truths, curves, "survival", (0, 1))


def _parts(stage: Stage) -> None:
    rows = stage.rows
    first, truth = _wrong_first(rows)[0], float(np.nan_to_num(rows["truth"].iloc[0]))
    low, high = stage.axes.around(rows, "limit")
    if stage.replicates:
        simulated = rows.merge(
            summarise(pd.DataFrame(stage.replicates)), "left", ["estimator", "estimand"]
        )
        rows = rows.assign(small_samples=(simulated["mean"] - simulated["limit"]).to_numpy())
        stage.view.notes.append(
            f"The part due to small samples is from {simulated['replicates'].max()} field studies. "
            f"Its Monte Carlo error is up to {simulated['bias_mcse'].max():.4f}."
        )
    signed = rows.filter(PARTS)
    reach = signed.clip(upper=0).sum(axis=1).min(), signed.clip(lower=0).sum(axis=1).max()
    ends = min(low - truth, 1.05 * reach[0]), max(high - truth, 1.05 * reach[1])
    name, question, observation = short(first["estimator"]), first[PARTS[0]], first[PARTS[1]]
    if is_right(first) or np.isnan(question + observation):
        _verdict(stage)
    elif abs(question) > abs(observation):
        stage.view.sentences += [
            f"Even with perfect observation, {name} would be off by {signed_figure(question)}.",
            "That part is the answer to another question, and no fieldwork removes it. "
            f"Imperfect observation adds {signed_figure(observation)}.",
        ]
    else:
        stage.view.sentences += [
            f"Imperfect observation puts {name} off by {signed_figure(observation)}.",
            f"With perfect observation its error would be {signed_figure(question)}.",
        ]
    stage.draw("Where each method's bias comes from", parts_chart(rows, values=ends))


def _lives(stage: Stage, *, observed: bool = True) -> None:
    simulation = simlab.simulate(stage.scenario, stage.seed)
    events, times = life_events(simulation, _ANIMALS_DRAWN), simulation.data.times
    share = demonstrations.outlived_last_sighting(simulation)
    stage.view.sentences.append(
        f"{share:.0%} of the animals that vanished were still alive a year after their last "
        "sighting."
    )
    sides = {"What happened": ~events["recorded"], "What the observer saw": events["recorded"]}
    if not observed:
        sides = {
            "Twelve lives, and the sightings": ~events["recorded"]
            | (events["event"] == "seen alive")
        }
    for title, rows in sides.items():
        causes = list(stage.scenario.causes)
        stage.draw(title, lives_chart(events[rows], causes, (times[0], times[-1]), height=HEIGHT))


def _individuals(stage: Stage) -> None:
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


def _ranking(stage: Stage) -> None:
    fits = {label: limit.fit for label, limit in stage.limits.real.items()}
    table = simlab.rank(fits, criterion="AIC").table()
    stage.view.tables["Ranking"] = table
    best, *others = table.sort_values("delta").to_dict("records")
    onset = fits[best["model"]].estimates.get("onset")
    found = f", with ageing from age {onset.estimate:g}" if onset else ""
    behind = ", ".join(f"{short(row['model'])} by {row['delta']:.0f}" for row in others)
    stage.view.sentences += [
        f"AIC prefers {short(best['model'])}{found}.",
        *[f"Behind it in AIC: {behind}. A gap under 2 is a tie."] * bool(others),
    ]


def _profile(stage: Stage) -> None:
    table = demonstrations.recovery_profile(stage.scenario, np.linspace(0.3, 1, 15))
    stage.view.tables["Profile of recovery"] = table
    kept = table[table["accepted"]]
    low, high = kept["value"].min(), kept["value"].max()
    rates = f"{figure(kept['rate'].min())} to {figure(kept['rate'].max())}"
    stage.view.sentences += (
        [
            f"The survey alone accepts any recovery from about {low:.0%} to {high:.0%}.",
            f"Those guesses give rates of ageing from {rates}.",
        ]
        if high > low
        else [f"The survey alone pins recovery near {low:.0%}.", ""]
    )
    names = ("Recovery assumed", "Deviance above the best\ndashes: 95% limit")
    chart = profile_chart(table.assign(truth=Z**2), "excess", names, (0, 12))
    stage.draw("How badly each guess at recovery fits", chart)


def _selection(stage: Stage) -> None:
    ages = np.arange(stage.axes.ages[0], stage.axes.ages[1] + 0.1, 0.5)
    table = demonstrations.selection_with_and_without(stage.scenario, ages)
    stage.view.tables["Force of selection"] = table
    old = table.iloc[2 * round(len(table) / 3)]

    def change(column: str) -> str:
        ratio = old[column] / max(old["alone"], 1e-300) - 1
        way = "weaker" if ratio < 0 else "stronger"
        return "unchanged" if abs(ratio) < 0.005 else f"{abs(ratio):.0%} {way}"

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


def _hazards(stage: Stage) -> None:
    ages, truth = stage.axes.grid, stage.truth(population=True)
    own = hazard_table(truth, stage.scenario.target, "No extra deaths", ages)
    stage.draw_curves("Mortality by age", [own], [hazard_table(truth, ALL, "Extra deaths", ages)])


PANELS: dict[str, Callable[[Stage], None]] = {
    "verdict": _verdict,
    "rates": _rates,
    "curves": _curves,
    "causes": _causes,
    "survival": _survival,
    "parts": _parts,
    "lives": _lives,
    "sightings": lambda stage: _lives(stage, observed=False),
    "individuals": _individuals,
    "ranking": _ranking,
    "profile": _profile,
    "hazards": _hazards,
    "selection": _selection,
}
