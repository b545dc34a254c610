"""The 160 study cases: ten populations, each surveyed in 16 ways. Figures 1 to 4."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import simlab
from apps.papers.colchero_clark_2012.design import (
    CALIBRATED,
    CAPACITIES,
    CATCHPOLE,
    HIGH,
    LOW,
    LOW_RECOVERY,
    PRIORS,
    SURVEYS,
    Case,
    Catchpole,
    Survey,
    methods,
)
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Run, Section

_CHOSEN = PRIORS[1]
"""The prior of the paper's figures 2 to 4."""
_FEW = 300
_SHOWN = [SURVEYS[n] for n in (0, 7, 8, 15)]
"""In figure 2: the poorest and the best survey of each length."""
_CAUSES = (
    "These verdicts are of our implementation of equation 4 as printed, which weighs every life by "
    "survival under the prior. So lives come out too short, and a poor prior's loss does not fall "
    "with more records, while Catchpole's does. In BaSTA 2.0.2 that term hardly acts. The sampler "
    "also has no chance of recovery, so it cannot tell that an animal which was not found dead "
    "probably lived on. The paper gives neither its ten sample sizes nor its priors' spread, and "
    'both bear on these shares. "Twofold" and "half a year" are our readings of its words.',
    "The age errors are those of posterior means. In the poorest surveys bayes-imputation leaves "
    "some chance of a negative rate, and the very long lives that follow raise its mean.",
)


def study_cases(run: Run) -> Section:
    populations = run.size(quick=2, full=10)
    largest = CAPACITIES[1] if run.full else CAPACITIES[1] / 10
    capacities = np.geomspace(CAPACITIES[0], largest, populations).round().astype(int).tolist()
    cases = [
        Case(capacity, run.seed + number, survey)
        for number, capacity in enumerate(capacities)
        for survey in SURVEYS
    ]
    scored = pd.concat(run.map(partial(_score, full=run.full), cases), ignore_index=True)
    records = scored["records"]
    return Section(
        title="The simulation study (figures 1 to 4)",
        data=(
            f"{len(cases)} cases of {records.min():,} to {records.max():,} records (the paper: 160 "
            "of 51 to 4,720). Its populations would grow to 10⁸ animals, so ours have a capacity. "
            "Its results are figures and sentences, so each claim is judged by the share of cases "
            "that bear it out: it holds if that is two Monte Carlo errors above a half, and fails "
            "if two below. The errors count populations, not cases, as independent."
        ),
        tables={
            "The paper's claims": pd.DataFrame(_judge(*claim) for claim in _claims(scored)),
            "Median predictive loss in survival": _losses(scored),
            "The rate (truth 0.2) and ages at death, by detection": _estimates(scored),
        },
        figures={
            "figure-1": _by_survey(scored, "loss", "Predictive loss", [CATCHPOLE, *PRIORS]),
            "figure-2": _survival(cases[0], run.full),
            "figure-3": _by_survey(scored, "rate", "Rate", [_CHOSEN], truth=0.2),
            "figure-4": _by_survey(scored, "error", "Error in age at death", [_CHOSEN], truth=0),
        },
        notes=[
            f"{scored['loss'].isna().sum()} of {len(scored)} fits gave no answer, as when a chain "
            "did not settle, and are left out of the comparisons that need them.",
            *_CAUSES,
        ],
    )


def _study(case: Case, full: bool) -> simlab.Study:
    scenario = case.scenario.replace({"estimators": methods(full)})
    return simlab.run_study(scenario, 1, seed=case.seed, plugins=[Catchpole], jobs=0)


def _score(case: Case, full: bool) -> pd.DataFrame:
    """A row for each method."""
    rows = _study(case, full).estimates()
    values = rows.pivot(index="estimator", columns="estimand", values="estimate")
    rate = rows[rows["estimand"] == "rate"].set_index("estimator")
    covered = (rate["lower"] <= rate["truth"]) & (rate["truth"] <= rate["upper"])
    columns = {
        "loss": values["predictive_loss"],
        "rate": values["rate"],
        "lower": rate["lower"],
        "upper": rate["upper"],
        "covered": covered.astype(float).where(values["rate"].notna()),
        "error": values["age_at_death_error"],
        "lives_covered": values["age_at_death_covered"],
        "records": int(simlab.simulate(case.scenario, case.seed).data.animals),
        "population": case.seed,
    }
    table = pd.DataFrame(columns | case.survey._asdict())
    return table.rename_axis("method").reset_index()


def _claims(scored: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each claim, and a figure for each case that is positive where the case bears it out."""
    case = ["population", "records", *Survey._fields]
    loss = scored.pivot(index=case, columns="method", values="loss")
    chosen = scored[scored["method"] == _CHOSEN].set_index(case)
    low, few = loss.query(f"detection == {LOW}"), loss.query(f"records < {_FEW}")
    for prior in PRIORS[:3]:
        yield f"{prior} beats Catchpole", loss[CATCHPOLE] - loss[prior]
    yield f"{_CHOSEN} beats it under {_FEW} records", few[CATCHPOLE] - few[_CHOSEN]
    for prior in PRIORS[2:]:
        yield f"{prior} is worse than 2 at low detection", low[prior] - low[_CHOSEN]
    spread = (loss[PRIORS].max(axis=1, skipna=False) - loss[PRIORS].min(axis=1)).droplevel(1)
    by_detection = spread.unstack("detection")
    yield "Priors matter less at high detection", by_detection[LOW] - by_detection[HIGH]
    high = loss.query(f"detection == {HIGH}")[PRIORS].dropna()
    yield "Their losses are then alike, to twofold", 2 * high.min(axis=1) - high.max(axis=1)
    yield "Few known ages raise the rate", chosen.query(f"known == {LOW}")["rate"] - 0.2
    yield "The rate's interval holds the truth", chosen["covered"] - 0.5
    yield "Ages at death are unbiased, to half a year", 0.5 - chosen["error"].abs()
    sparse = chosen.query(f"known == {LOW} and detection == {LOW}")
    poorest = sparse.query(f"recovery == {LOW_RECOVERY} and years == 10")
    yield "They are too high in the poorest survey", poorest["error"]
    yield "They are too low if only recovery is high", -sparse.query(f"recovery == {HIGH}")["error"]


def _judge(claim: str, margins: pd.Series) -> dict[str, object]:
    """The error is never below that of a coin tossed for each case, since so few may all agree."""
    borne_out = margins.dropna() > 0
    share, cases = borne_out.mean(), len(borne_out)
    excess = (borne_out - share).groupby("population").sum()
    clustered = excess.std() * len(excess) ** 0.5 if len(excess) > 1 else 0.0
    mcse = max(clustered, 0.5 * cases**0.5) / cases if cases else np.nan
    verdict = "holds" if share > 0.5 + 2 * mcse else "fails" if share < 0.5 - 2 * mcse else "open"
    return {"claim": claim, "cases": cases, "share": share, "MCSE": mcse, "verdict": verdict}


def _losses(scored: pd.DataFrame) -> pd.DataFrame:
    sizes = {f"under {_FEW}": _FEW, f"{_FEW} to 999": 1000, "1,000 or more": np.inf}
    size = pd.cut(scored["records"], [0, *sizes.values()], labels=list(sizes), right=False)
    table = scored.assign(records=size).pivot_table(
        "loss", ["detection", "records"], "method", "median", observed=True
    )
    return table.reindex(columns=[CATCHPOLE, *PRIORS, CALIBRATED]).reset_index()


def _estimates(scored: pd.DataFrame) -> pd.DataFrame:
    groups = scored[scored["method"] != CATCHPOLE].groupby(["detection", "method"])
    means = groups[["rate", "covered", "error", "lives_covered"]].mean()
    means.columns = pd.Index(["mean rate", "its coverage", "age error", "ages covered"])
    return means.reset_index()


def _by_survey(
    scored: pd.DataFrame, column: str, title: str, shown: list[str], truth: float | None = None
) -> Chart:
    """A panel for each survey, against the number of records."""
    rows = pd.concat(scored[scored["method"] == method] for method in [*shown, CALIBRATED])
    rows = rows.rename(columns={"method": "series", "records": "x", column: "y"})
    if column != "rate":
        rows = rows.drop(columns=["lower", "upper"])
    limits = {"loss": (1e-3, 10), "rate": (-0.1, 0.7), "error": (-5, 5)}[column]
    panels = []
    for survey in SURVEYS:
        table = rows[(rows[list(Survey._fields)] == list(survey)).all(axis=1)]
        if truth is not None:
            line = pd.DataFrame({"series": "Truth", "x": [0, table["x"].max()], "y": truth})
            table = pd.concat([table, line])
        panels.append(
            Panel(
                table,
                "Records",
                title,
                title=str(survey),
                grey=[CATCHPOLE if truth is None else "Truth"],
                dashed=["Truth", *PRIORS[2:]],
                y_range=limits,
                log=column == "loss",
                size=(290, 170),
            )
        )
    return sheet(f"{title}, by survey and number of records", *panels, columns=4)


def _survival(smallest: Case, full: bool) -> Chart:
    panels, options = [], {entry.get("label"): entry for entry in methods(full)}
    published = {k: v for k, v in options[_CHOSEN].items() if k not in ("use", "label")}
    for survey in _SHOWN:
        scenario, ages = smallest._replace(survey=survey).scenario, np.arange(survey.years)
        data = simlab.simulate(scenario, smallest.seed).data
        truth = scenario.schedule().survival(ages)
        curves = [pd.DataFrame({"series": "Truth", "age": ages, "estimate": truth})]
        fits = {_CHOSEN: simlab.fit(data, "colchero-clark", **published)}
        if not np.isnan(data.age[data.first < data.occasions - 1]).all():
            fits[CATCHPOLE] = simlab.fit(data, Catchpole, method=options[CATCHPOLE]["method"])
        curves += [fit.curves("survival", ages).assign(series=name) for name, fit in fits.items()]
        table = pd.concat(curves).rename(columns={"age": "x", "estimate": "y"})
        title = f"{survey}: {data.animals:.0f} records"
        panels.append(
            Panel(table, "Age", "Survival", title=title, grey=["Truth"], dashed=["Truth"])
        )
    return sheet("Survival in the smallest population, with 95% intervals", *panels)
