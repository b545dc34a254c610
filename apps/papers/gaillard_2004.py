"""Gaillard et al. (2004), Assessing senescence patterns in populations of large mammals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Comparison, Run, Section, Untestable

# The paper's laws are lines in the log of a hazard that is level within each year. Yearlings have
# their own survival. Age counts as 1 in the first year of ageing, so that it has a logarithm.
GOMPERTZ, WEIBULL, CLASSES, EACH_AGE = "Gompertz", "Weibull", "age classes", "each age"
MODELS = {
    "no ageing": "~ classes(age, 1, 2)",
    GOMPERTZ: "~ classes(age, 1, 2) + after(age, 1)",
    "Gompertz from 8": "~ classes(age, 1, 2, 8) + after(age, 7)",
    WEIBULL: "~ classes(age, 1, 2) + log(max(age - 1, 1))",
    "Weibull from 8": "~ classes(age, 1, 2, 8) + log(max(age - 7, 1))",
    CLASSES: "~ classes(age, 1, 2, 8, 13)",
    EACH_AGE: "~ C(age)",
}
STAGES = {"2 to 7": 2, "8 to 12": 8, "13 and over": 13}

NOT_GOMPERTZ = "The twin is exactly Gompertz at all ages, and the animals need not be."
SIZE = Untestable(
    "This depends on the numbers of animals of each age, which the paper does not give. The twin "
    "assumes them, and follows every animal until it dies; the field studies left some out."
)


@dataclass(frozen=True)
class Population:
    """What the paper reports. Each estimate is printed with its standard error."""

    name: str
    occasions: int
    detection: float
    by_year: bool
    yearling: tuple[float, float]
    initial: tuple[str, float]
    rate: tuple[str, float]
    stages: tuple[tuple[str, float], ...]
    delta_aic: tuple[float, ...]


POPULATIONS = (
    Population(
        "Bighorn males", 23, 0.95, False, (0.837, 0.025), ("0.121", 0.024), ("0.105", 0.052),
        (("0.850", 0.014), ("0.752", 0.082)),
        (1.990, 0.066, 3.189, 0, 3.456, 2.296, 14.202),
    ),
    Population(
        "Bighorn females", 23, 0.99, False, (0.813, 0.025), ("0.039", 0.007), ("0.161", 0.025),
        (("0.940", 0.008), ("0.832", 0.025), ("0.776", 0.062)),
        (33.886, 0, 3.079, 5.358, 4.275, 4.640, 18.838),
    ),
    Population(
        "Roe deer males", 26, 0.5, True, (0.826, 0.037), ("0.064", 0.017), ("0.171", 0.039),
        (("0.887", 0.017), ("0.804", 0.046), ("0.383", 0.167)),
        (17.160, 0.313, 0.347, 3.711, 0, 5.086, 9.420),
    ),
    Population(
        "Roe deer females", 26, 0.5, True, (0.818, 0.032), ("0.021", 0.006), ("0.199", 0.031),
        (("0.957", 0.010), ("0.886", 0.023), ("0.725", 0.054)),
        (39.638, 0, 0.556, 7.868, 4.260, 7.690, 9.711),
    ),
)  # fmt: skip


def reproduce(run: Run) -> Iterator[Section]:
    replicates, choices = run.size(10, 200), []
    for number, population in enumerate(POPULATIONS, start=1):
        worlds = twins(population)
        work = partial(_figures, population, worlds, run.seed)
        draws = pd.DataFrame(run.map(work, range(number, 4 * replicates + 1, 4)))
        marked = worlds[GOMPERTZ].survey.releases[0] * (population.occasions - 1)
        yield Section(
            title=f"Table {number}: {population.name.lower()}",
            twin=True,
            data=f"{replicates} data sets of {marked} yearlings over {population.occasions} years.",
            comparisons=list(_compare(population, draws)),
        )
        choices += [(population.name, law, *_choices(draws[f"lead of {law}"])) for law in worlds]
    columns = ["population", "truth", "right, %", "MCSE", "clearly right, %", "clearly wrong, %"]
    yield Section(
        title="How often can AIC tell Gompertz from Weibull?",
        twin=True,
        data=f"{replicates} data sets under each law. The Weibull truth is the one nearest to the "
        "published Gompertz. A choice is clear when AIC differs by more than 2.",
        tables={"Choosing between the two laws from age 2": pd.DataFrame(choices, columns=columns)},
        figures={"figures-1-and-2": _laws(), "figure-3": _survival(run.seed)},
        notes=[
            "The paper gives no sample sizes. Each twin marks as many yearlings as give the "
            "published standard error of their survival.",
            "Nor does it say from what age its initial mortality is counted. Age 1 is used, which "
            "its Weibull model needs, and which its survival by age class bears out.",
        ],
    )


def twins(population: Population) -> dict[str, simlab.Scenario]:
    """The population under its published Gompertz law, and under the Weibull nearest to that."""
    survival, wanted_se = population.yearling
    young = [float(np.log(-np.log(survival)))] * 2
    line = {"intercept": np.log(float(population.initial[0])), "slope": float(population.rate[0])}
    survey = {"occasions": population.occasions, "detection": population.detection}
    world = simlab.load_scenario(
        {
            "causes": {"natural": {"link": "loglog", "young": young, "onset": 1, **line}},
            "survey": survey | {"release_age": 1, "releases": 10},
            "estimators": [_model(population, CLASSES)],
            "estimands": "mortality@1",
        }
    )
    se = simlab.bias(world, parts=False)["se"][0]
    world = world.replace({"survey.releases": round(10 * (se / wanted_se) ** 2)})

    asked = {
        "estimators": [_model(population, WEIBULL)],
        "estimands": ["mortality@2", "mortality@3"],
    }
    at_2, at_3 = np.log(-np.log1p(-simlab.bias(world.replace(asked), parts=False)["limit"]))
    by_age = at_2 + (at_3 - at_2) * np.log2(np.arange(1, population.occasions))
    weibull = world.replace({"causes.natural.young": young + by_age.tolist()})
    return {GOMPERTZ: world, WEIBULL: weibull}


def _model(population: Population, name: str) -> dict[str, Any]:
    formula = MODELS[name]
    if name == CLASSES and len(population.stages) < len(STAGES):
        formula = formula.replace(", 13", "")
    detection = "~ C(year)" if population.by_year else "~ 1"
    options = {"link": "loglog", "mortality": formula, "detection": detection}
    return {"use": "conflated-cjs", "label": name, **options}


def _fit(population: Population, data: simlab.CaptureData, *names: str) -> dict[str, simlab.Fit]:
    models = [_model(population, name) for name in names]
    return dict(simlab.fit_models(data, {"models": models}).fits)


def _figures(
    population: Population, worlds: dict[str, simlab.Scenario], seed: int, replicate: int
) -> dict[str, float]:
    data = {law: simlab.simulate(w, seed, replicate=replicate).data for law, w in worlds.items()}
    fits = _fit(population, data[GOMPERTZ], *MODELS)
    rivals = _fit(population, data[WEIBULL], GOMPERTZ, WEIBULL)
    aic = {name: fit.aic if fit.usable else np.nan for name, fit in fits.items()}
    gompertz, stages = fits[GOMPERTZ], fits[CLASSES].schedule().mortality(list(STAGES.values()))
    return {
        "initial": gompertz.schedule().hazard(2).item() / np.exp(gompertz.rate.estimate),
        "rate": gompertz.rate.estimate,
        "se": gompertz.rate.se,
        **dict(zip(STAGES, 1 - stages, strict=True)),
        **{name: value - aic[GOMPERTZ] for name, value in aic.items()},
        f"lead of {GOMPERTZ}": aic[WEIBULL] - aic[GOMPERTZ],
        f"lead of {WEIBULL}": rivals[GOMPERTZ].aic - rivals[WEIBULL].aic,
    }


def _compare(population: Population, draws: pd.DataFrame) -> Iterator[Comparison]:
    of = Comparison.of_draws
    (initial, initial_se), (rate, rate_se) = population.initial, population.rate
    yield of("Initial mortality", initial, draws["initial"], se=initial_se)
    yield of("Rate of senescence", rate, draws["rate"], se=rate_se)
    yield of("Its standard error", f"{rate_se:.3f}", draws["se"], cause=SIZE)
    for stage, (survival, se) in zip(STAGES, population.stages, strict=False):
        yield of(f"Survival at {stage}", survival, draws[stage], se=se, cause=NOT_GOMPERTZ)
    delta = dict(zip(MODELS, population.delta_aic, strict=True))
    for name in MODELS:
        if name != GOMPERTZ:
            published = f"{delta[name] - delta[GOMPERTZ]:.1f}"
            yield of(f"AIC over Gompertz: {name}", published, draws[name], cause=SIZE)


def _choices(lead: pd.Series) -> list[float]:
    """From the true law's lead in AIC. A failed fit counts as not right."""
    right, clear, wrong = (np.mean(hits) for hits in (lead > 0, lead > 2, lead < -2))
    mcse = np.sqrt(right * (1 - right) / len(lead))
    return [round(100 * share) for share in (right, mcse, clear, wrong)]


def _laws() -> Chart:
    """The paper's Figures 1 and 2 show the shapes that each law can take."""
    ages = np.linspace(0.1, 15, 150)
    families: dict[str, list[dict[str, float]]] = {
        "weibull": [{"shape": shape, "scale": 8} for shape in (0.7, 1, 1.5, 2, 3)],
        "gompertz": [{"initial": 0.04, "rate": rate} for rate in (0.05, 0.1, 0.15, 0.2, 0.3)],
    }
    panels = []
    for law, members in families.items():
        lines = []
        for values in members:
            changes = {"causes": {"natural": {"law": law, **values}}, "estimators": None}
            hazard = simlab.load_scenario("hunting", changes).schedule().hazard(ages)
            varied = "shape" if law == "weibull" else "rate"
            lines.append(
                pd.DataFrame({"series": f"{varied} {values[varied]}", "x": ages, "y": hazard})
            )
        title = "Weibull, scale 8" if law == "weibull" else "Gompertz, initial 0.04"
        panels.append(
            Panel(
                pd.concat(lines),
                "Age in years",
                "Hazard",
                title=title,
                x_range=(0, 15),
                y_range=(0, 1),
            )
        )
    return sheet("Figures 1 and 2: the two laws", *panels, one_legend=False)


def _survival(seed: int) -> Chart:
    panels = []
    for number, population in enumerate(POPULATIONS, start=1):
        data = simlab.simulate(twins(population)[GOMPERTZ], seed, replicate=number).data
        fits = _fit(population, data, EACH_AGE, GOMPERTZ, WEIBULL)
        ages = np.arange(1, (data.last - data.first).max() + 2)
        lines = []
        for name in (EACH_AGE, GOMPERTZ, WEIBULL):
            curve = fits[name].curves("mortality", ages)
            y, se = 1 - curve["estimate"], curve["se"] if name == EACH_AGE else np.nan
            columns = {"series": name, "x": ages, "y": y, "lower": y - se, "upper": y + se}
            lines.append(pd.DataFrame(columns))
        style: dict[str, Any] = {"dots": [EACH_AGE], "grey": [EACH_AGE], "dashed": [WEIBULL]}
        axes = pd.concat(lines), "Age in years", "Yearly survival"
        panels.append(Panel(*axes, title=population.name, y_range=(0, 1), **style))
    return sheet("Figure 3: one twin of each population; bars are one SE", *panels)
