"""The panels that show what the methods find."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.course.setups import from_text
from apps.course.views import words
from apps.course.views.stage import HEIGHT, Stage, hazard_table, in_plain_words
from apps.course.views.words import figure, is_right, short, signed_figure
from simlab.charts.bias import limit_chart, parts_chart, profile_chart
from simlab.fitting.curves import Z
from simlab.hazards.schedule import ALL, Schedule
from simlab.study import demonstrations
from simlab.study.limits import PARTS
from simlab.study.measures import summarise


def _wrong_first(rows: pd.DataFrame) -> list[dict[Any, Any]]:
    """Those that have an answer, if any has."""
    answered = rows[rows["limit"].notna()]
    return sorted((answered if len(answered) else rows).to_dict("records"), key=is_right)


def verdict(stage: Stage) -> None:
    """Sentences on the first estimator that is wrong, and on the best of the others."""
    first, *others = _wrong_first(stage.rows)
    best = sorted(others, key=lambda row: abs(row["bias"]))[:1]
    stage.view.sentences += [words.verdict(row, stage.scenario) for row in (first, *best)]


def rates(stage: Stage) -> None:
    verdict(stage)
    rows = stage.rows
    row = 52 if "cohort" in stage.panels else int(np.clip(HEIGHT / len(rows), 56, 125))
    chart = limit_chart(in_plain_words(rows), values=stage.axes.around(rows, "limit"), row=row)
    stage.draw("What each method concludes", chart)


def curves(stage: Stage) -> None:
    ages, target = stage.axes.grid, stage.scenario.target
    frail = len(stage.scenario.frailty.nodes()[0]) > 1
    own = "one animal" if frail else target if len(stage.scenario.causes) > 1 else ""
    truths = [hazard_table(stage.truth(), target, stage.truth_label(own), ages)]
    if frail or len(stage.scenario.causes) > 1:
        label = stage.truth_label("population" if frail else "all causes")
        truths.append(hazard_table(stage.truth(population=True), ALL, label, ages))
    curves = [hazard_table(*fitted, label, ages) for label, fitted in stage.fitted.items()]
    on_log_axis = "cohort" not in stage.panels  # whose chart can switch to an ordinary axis
    stage.draw_curves(
        "Mortality by age" + ": the slope is the ageing" * on_log_axis, truths, curves
    )


def causes(stage: Stage) -> None:
    ages, truth, target = stage.axes.grid, stage.truth(population=True), stage.scenario.target
    for cause in [*truth.causes[:5], ALL][: 1 if len(truth.causes) == 1 else None]:
        only = len(truth.causes) == 1
        curves = [
            hazard_table(schedule, own if only else cause, label, ages)
            for label, (schedule, own) in stage.fitted.items()
            if only or cause in schedule.causes or (cause == ALL and schedule.causes != (target,))
        ]
        truths = [hazard_table(truth, cause, stage.truth_label("population"), ages)]
        stage.draw_curves("All causes" if cause == ALL else cause.capitalize(), truths, curves)


def survival(stage: Stage) -> None:
    ages = np.arange(stage.axes.ages[0], stage.axes.ages[1] + 1)

    def table(schedule: Schedule, label: str) -> pd.DataFrame:
        columns = {"estimator": label, "cause": "", "age": ages}
        return pd.DataFrame(columns | {"estimate": schedule.survival(ages)})

    curves = [table(schedule, label) for label, (schedule, _) in stage.fitted.items()]
    truths = [table(stage.truth(population=True), stage.truth_label())]
    stage.draw_curves("How long they seem to live", truths, curves, "survival", (0, 1))


def parts(stage: Stage) -> None:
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
        verdict(stage)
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
    chart = parts_chart(in_plain_words(rows), values=ends)
    stage.draw("Where each method's bias comes from", chart)


def ranking(stage: Stage) -> None:
    fits = {label: limit.fit for label, limit in stage.limits.real.items()}
    table = simlab.rank(fits, criterion="AIC").table()
    stage.view.tables["Ranking"] = table
    gaps = table.set_index("model")["delta"]
    onsets = [fit.estimates.get("onset", simlab.Estimate()).estimate for fit in fits.values()]
    stage.state_each(gap=[gaps.get(label, np.nan) for label in fits], onset=onsets)
    best, *others = table.sort_values("delta").to_dict("records")
    onset = fits[best["model"]].estimates.get("onset")
    found = f", with ageing from age {onset.estimate:g}" if onset else ""
    behind = ", ".join(f"{short(row['model'])} by {row['delta']:.0f}" for row in others)
    stage.view.sentences += [
        f"AIC prefers {short(best['model'])}{found}.",
        *[f"Behind it in AIC: {behind}. A gap under 2 is a tie."] * bool(others),
    ]


def profile(stage: Stage) -> None:
    table = _recovery_profile(stage.scenario.replace({"estimators": []}).to_toml())
    stage.view.tables["Profile of recovery"] = table
    kept = table[table["accepted"]]
    low, high = kept["value"].min(), kept["value"].max()
    slowest, fastest = kept["rate"].min(), kept["rate"].max()
    stage.view.facts |= {"lowest": low, "highest": high, "slowest": slowest, "fastest": fastest}
    rates = f"{figure(slowest)} to {figure(fastest)}"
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


@lru_cache(maxsize=16)
def _recovery_profile(world: str) -> pd.DataFrame:
    """Kept, since it takes many fits and a slider may change only the estimators."""
    return demonstrations.recovery_profile(from_text(world), np.linspace(0.3, 1, 15))
