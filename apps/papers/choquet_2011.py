"""Choquet et al. (2011), A semi-Markov model to assess reliably survival patterns."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

import simlab
from apps.papers import roe_deer
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Comparison, Run, Section, Untestable, se_of

DATA = roe_deer.FILE
COHORTS, EIGHT_MONTHS = 24, 2 / 3
PRINTED = {"pace": 0.0875, "shape": 7.03, "level": 0.009}
"""The paper's b, c and d."""

BEST, QUADRATIC = "RAW", "age + age²"
PERIODS, YEARS = "~ first + classes(year, 1986, 2000, 2001)", "~ C(year)"


def _law(name: str) -> dict[str, Any]:
    return {"law": name, "first_interval": EIGHT_MONTHS, "detection": PERIODS}


def _yearly(formula: str, detection: str = PERIODS) -> dict[str, Any]:
    """A chance for each interval, with the first counted as a whole year."""
    return {"link": "logit", "mortality": formula, "detection": detection}


TABLE_1 = {  # the model, and its published parameters and deviance
    BEST: (_law("reduced-additive-weibull"), 7, 2558.70),
    "Siler": (_law("siler"), 9, 2559.59),
    "mixture": (_law("weibull-mixture"), 10, 2557.98),
    "5 classes": (_yearly("~ classes(age, 0, 1, 2, 8, 13)"), 9, 2565.30),
    QUADRATIC: (_yearly("~ poly(age, 2)"), 7, 2571.50),
    "each age": (_yearly("~ C(age)"), 28, 2549.57),
    "flexible Weibull": (_law("flexible-weibull"), 7, 2601.94),
    "each age, p(t)": (_yearly("~ C(age)", YEARS), 48, 2531.66),
    "constant": (_yearly("~ 1"), 5, 2696.16),
    "constant, p(t)": (_yearly("~ 1", YEARS), 25, 2672.10),
}
PUBLISHED = {
    f"Deviance of {BEST}": (f"{TABLE_1[BEST][2]:.2f}", None),
    **{
        f"Deviance over {BEST}: {name}": (f"{deviance - TABLE_1[BEST][2]:.2f}", None)
        for name, (_, _, deviance) in TABLE_1.items()
        if name != BEST
    },
    "b (pace)": ("0.0875", se_of(0.08, 0.093)),
    "c (shape)": ("7.03", se_of(1.78, 8.15)),
    "d (level)": ("0.009", se_of(0, 0.055)),
    "Onset of senescence": ("8.96", 0.54),
    "Survival to 8 months": ("0.65", None),
}
AT_ODDS = (
    "The printed estimates imply other ages than the paper's text and Figure 3 give, by more than "
    "their rounding allows."
)
ROUGH = Untestable('The paper says only "about 0.65", in its discussion.')
TOO_LOW = (
    "The printed d is lower than the field data give, so the twin's adults live longer than the "
    "real ones and are caught more often."
)
CAUSES = {"Survival to 8 months": ROUGH}


def reproduce(run: Run) -> Iterator[Section]:
    field = _as_in_2009(roe_deer.read(run.data)) if run.data else None
    yield _printed()
    replicates = run.size(8, 100)
    draws = pd.DataFrame(run.map(partial(_on_twin, run.seed), range(replicates)))
    on_twin = [
        Comparison.of_draws(name, published, draws[name], se=se, cause=CAUSES.get(name, TOO_LOW))
        for name, (published, se) in PUBLISHED.items()
    ]
    data = _twin_data(run.seed, 0)
    ranking = _rank(data)
    wins = draws["winner"].value_counts().reindex(list(TABLE_1), fill_value=0) / replicates
    yield Section(
        title="Table 1 and the onset, on a twin",
        twin=True,
        data=f"{replicates} data sets of {data.animals:.0f} fawns in {COHORTS} cohorts. The "
        "bootstrap and the figures are of the first.",
        comparisons=on_twin,
        tables={
            "How often each model has the lowest AIC": pd.DataFrame(
                {"model": wins.index, "%": (100 * wins.to_numpy()).round()}
            ).query("`%` > 0")
        },
        figures=_drawn(ranking, "twin"),
        notes=[
            "The paper prints no detection, share removed at capture or size of each cohort. Those "
            "are from the field data.",
            _bootstrap(ranking, run),
        ],
    )
    if field is not None:
        yield _on_field_data(field, on_twin, run)


def twin() -> simlab.Scenario:
    years = roe_deer.FIRST_YEAR + np.arange(COHORTS + 1)
    by_year = logit(np.select([years < 2000, years == 2000], [0.46, 0.25], 0.38))
    return simlab.load_scenario(
        {
            "causes": {"natural": {"law": "reduced-additive-weibull", **PRINTED}},
            "detection": {"by_age": [0.65, 0], "by_year": by_year.tolist()},
            "survey": {"occasions": COHORTS + 1, "releases": list(roe_deer.FAWNS[:COHORTS])}
            | {"detection": 0.5, "first_interval": EIGHT_MONTHS, "removal": 50 / 572},
        }
    )


def _printed() -> Section:
    """What the paper's b, c and d imply, beside what it says they do."""
    schedule = twin().schedule()
    age, bend = schedule.curvature().to_numpy().T
    onset = schedule.curvature_onset()
    turns = {
        "First peak of curvature": ("0.03", age[bend.argmax()]),
        "Its trough, the onset, in Figure 3": ("8.92", onset),
        "Its trough, the onset, in the text": ("8.96", onset),
        "Its last peak": ("13.35", age[np.where(age > onset, bend, -np.inf).argmax()]),
        "Survival to 8 months": ("0.65", schedule.survival(EIGHT_MONTHS).item()),
    }
    return Section(
        title="What the printed estimates imply",
        data="Computed exactly from its printed b = 0.0875, c = 7.03 and d = 0.009.",
        comparisons=[
            Comparison(name, *both, cause=CAUSES.get(name, AT_ODDS)) for name, both in turns.items()
        ],
        notes=["Curvature has S'' on top, where the paper misprints S'."],
    )


def _as_in_2009(data: simlab.CaptureData) -> simlab.CaptureData:
    """The paper's cohorts, up to the winter after the last was marked."""
    data, end = data.select(data.first < COHORTS), COHORTS + 1
    later = data.death >= end
    return data.replace(
        sightings=data.sightings[:, :end],
        times=data.times[:end],
        removed=data.removed & (data.last < end),
        death=np.where(later, -1, data.death),
        cause=np.where(later, -1, data.cause),
    )


def _dead_at_capture(data: simlab.CaptureData) -> simlab.CaptureData:
    """A deer killed by people counts as caught alive and then removed, as in the paper's eqn 2."""
    dead, sightings = data.death >= 0, data.sightings.copy()
    sightings[dead, data.death[dead]] = 1
    return data.replace(sightings=sightings, removed=data.removed | dead, death=-1, cause=-1)


def _on_field_data(field: simlab.CaptureData, on_twin: list[Comparison], run: Run) -> Section:
    ranking = _rank(_dead_at_capture(field))
    ours, other = _figures(ranking), "The file is a later extract, whose records may be revised."
    comparisons = [Comparison("Fawns", "479", field.animals, cause=other)] + [
        Comparison(name, twin.published, ours[name], twin.se, cause=CAUSES.get(name, other))
        for name, twin in zip(PUBLISHED, on_twin, strict=True)
    ]
    table = ranking.table().set_index("model")
    aic = pd.Series({name: deviance + 2 * k for name, (_, k, deviance) in TABLE_1.items()})
    columns = {
        "published\nparameters": pd.Series({name: row[1] for name, row in TABLE_1.items()}),
        "our\nrank": table["n_parameters"],
        "published\nΔAIC": aic - aic.min(),
        "our\nΔAIC": table["delta"],
    }
    best = TABLE_1[BEST][0]
    treated = {
        "caught, then removed": ranking.fits[BEST],
        "removed the winter before": simlab.fit(
            field, "right-censoring", censor="before-death", **best
        ),
        "removed when last seen": simlab.fit(field, "right-censoring", **best),
        "ignored": simlab.fit(field, "conflated-cjs", **best),
    }
    deaths = [(how, f.deviance, f.schedule().curvature_onset()) for how, f in treated.items()]
    return Section(
        title="Table 1 and the onset, on the field data",
        data="A later extract of the same study, cut back to the paper's cohorts and years.",
        comparisons=comparisons,
        tables={
            "The ranking": pd.DataFrame(columns, table.index).reset_index(),
            "Deer killed by people": pd.DataFrame(
                deaths, columns=["taken as", "deviance", "onset"]
            ),
        },
        figures=_drawn(ranking, "field"),
        notes=[
            _bootstrap(ranking, run),
            "The paper censors deer that died at capture, and the file does not tell them from "
            "those shot or run over. Of the four treatments above, the first is nearest to its "
            "deviance, and is used.",
            "We count only parameters that the data identify, which leaves out ages that no deer "
            'reached. The paper misprints its ΔAIC for "each age" as 22.87.',
            "Where the paper gives no SE, it is the spread among the twins. On the same animals, "
            "an SE is a lenient yardstick: read the figures themselves.",
        ],
    )


def _twin_data(seed: int, replicate: int) -> simlab.CaptureData:
    data = simlab.simulate(twin(), seed, replicate=replicate).data
    return data.replace(times=roe_deer.FIRST_YEAR + np.arange(data.occasions), first_interval=None)


def _rank(data: simlab.CaptureData) -> simlab.Ranking:
    models = [{"label": name, **options} for name, (options, _, _) in TABLE_1.items()]
    return simlab.fit_models(data, {"use": "conflated-cjs", "criterion": "AIC", "models": models})


def _figures(ranking: simlab.Ranking) -> dict[str, float]:
    best = ranking.fits[BEST]
    fits = [ranking.fits[name] for name in TABLE_1]
    deviance, *others = (fit.deviance if fit.usable else np.nan for fit in fits)
    values = (
        deviance,
        *(other - deviance for other in others),
        *(best.estimates[f"all.{name}"].estimate for name in PRINTED),
        best.schedule().curvature_onset(),
        best.schedule().survival(EIGHT_MONTHS).item(),
    )
    return dict(zip(PUBLISHED, values, strict=True))


def _on_twin(seed: int, replicate: int) -> dict[str, Any]:
    ranking = _rank(_twin_data(seed, replicate))
    return {"winner": next(iter(ranking.fits)), **_figures(ranking)}


def _bootstrap(ranking: simlab.Ranking, run: Run) -> str:
    resamples = run.size(60, 1000)
    table = ranking.fits[BEST].bootstrap(resamples, seed=run.seed).set_index("parameter")
    onset = table.loc["curvature_onset"]
    return (
        f"The onset is {onset['estimate']:.2f} years. From {resamples:,} bootstrap resamples, its "
        f"SE is {onset['se']:.2f} and its 95% interval {onset['lower']:.2f} to {onset['upper']:.2f}"
        f"; {onset['failed']:.0f} gave no onset. The paper has 8.96, 0.54, and 7.94 to 9.90."
    )


def _drawn(ranking: simlab.Ranking, source: str) -> dict[str, Chart]:
    best, printed, as_printed = ranking.fits[BEST], twin().schedule(), "printed b, c, d"
    ages, years = np.linspace(0, 4, 160) ** 2, np.arange(16)
    style: dict[str, Any] = {"dashed": [as_printed], "grey": [as_printed], "x_range": (0, 16)}

    def curves(quantity: str, title: str, **axes: Any) -> Panel:
        fitted = best.curves(quantity, ages).rename(columns={"age": "x", "estimate": "y"})
        paper = pd.DataFrame(
            {"series": as_printed, "x": ages, "y": getattr(printed, quantity)(ages)}
        )
        table = pd.concat([fitted.assign(series=BEST), paper])
        table = table[table["y"] < 10]  # the hazard is endless at birth
        return Panel(table, "Age in years", title, **style, **axes)

    winters = np.append(0, years + EIGHT_MONTHS)
    alive = best.schedule().survival(winters)
    chances = {
        BEST: alive[1:] / alive[:-1],
        QUADRATIC: 1 - ranking.fits[QUADRATIC].schedule().mortality(years),
    }
    yearly = pd.DataFrame({"x": winters[:-1], **chances}).melt("x", None, "series", "y")
    bends = pd.concat(
        schedule.curvature().set_axis(["x", "y"], axis=1).assign(series=name)
        for name, schedule in {BEST: best.schedule(), as_printed: printed}.items()
    )
    onset = f"Onset at {best.schedule().curvature_onset():.2f} years"
    about = "one twin" if source == "twin" else "field data"
    return {
        f"figure-2-{source}": sheet(
            f"Figure 2: roe deer, {about}",
            curves("survival", "Share still alive", y_range=(0, 1)),
            Panel(
                yearly, "Age in years", "Survival to the next winter", dots=chances, x_range=(0, 16)
            ),
            curves("hazard", "Hazard", y_range=(0, 2)),
            columns=3,
        ),
        f"figure-3-{source}": sheet(
            f"Figure 3: the curvature of survival, {about}",
            Panel(
                bends,
                "Age in years",
                "Curvature",
                title=onset,
                y_range=(-0.03, 0.05),
                size=(520, 300),
                **style,
            ),
        ),
    }
