"""Table 1: two causes of death that age at different rates, and what each model makes of them."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers.frame import Comparison, Run, Section, Untestable, se_of

DECADE = 10
"""The paper's slopes are for ten years of age."""
ROWS = {"++ +": (0.5, 0.25), "+ ++": (0.25, 0.5), "++ 0": (0.5, 0.0), "0 ++": (0.0, 0.5)}
"""The true slopes of the reported cause X and of the other causes O."""

# Each estimate with its 95% interval, in the order of ROWS.
TABLE_A = {
    "slope X": ("0.50 0.36 0.65", "0.17 0.02 0.31", "0.46 0.32 0.59", "0.07 -0.07 0.21"),
    "slope O": ("0.18 -0.01 0.36", "0.61 0.46 0.76", "-0.04 -0.22 0.14", "0.48 0.33 0.62"),
    "intercept": ("-1.48 -1.50 -1.47", "-1.50 -1.52 -1.49", *["-1.50 -1.51 -1.48"] * 2),
    "conflated slope": ("0.48 0.40 0.56", "0.51 0.43 0.58", "0.32 0.25 0.40", "0.35 0.28 0.42"),
}
TABLE_B = {
    "slope X": ("0.44 0.30 0.58", "0.13 0 0.26", "0.45 0.10 0.80", "0.07 -0.09 0.23"),
    "slope O": ("0.34 0.15 0.53", "0.54 0.45 0.63", "-0.01 -1.5 1.5", "0.47 -0.22 1.16"),
    "intercept X": (
        "-2.35 -3.80 -0.91",
        "-2.70 -3.16 -2.23",
        "-1.57 -5.5 2.41",
        "-1.54 -5.45 2.36",
    ),
    "intercept O": (
        "-0.93 -1.49 -0.37",
        "-0.85 -0.98 -0.72",
        "-1.42 -5.0 2.18",
        "-1.45 -5.13 2.22",
    ),
}

BOTH_AGE = {"reported": "~ age", "other": "~ age"}
COMMON, OWN, IDENTITY = "logit, one intercept", "logit, two intercepts", "identity, two intercepts"
MODELS: dict[str, dict[str, Any]] = {
    COMMON: {"link": "logit", "shared": "Intercept"},
    OWN: {"link": "logit"},
    f"{OWN}, recovery known": {"link": "logit", "recovery": 0.3},
    "identity, one intercept": {"link": "identity", "shared": "Intercept"},
    IDENTITY: {"link": "identity"},
    f"{IDENTITY}, recovery known": {"link": "identity", "recovery": 0.3},
}
DESIGN = Untestable(
    "The paper states neither its link nor its number of occasions, and this figure depends on "
    "both. We assume a logit for each cause and 20 occasions, which give figures like the paper's."
)
RIDGE = Untestable(
    "With two intercepts the likelihood is almost level from one end of recovery to the other. "
    "Estimates scatter along that ridge, in a way that depends on the design that we assume."
)
CONSTRAINT = Untestable(
    "The paper does not state its constraint, and we assume none. Then, on the identity link, the "
    "data fix four numbers (the lines of total mortality and of reported deaths) and the model has "
    "five. A common intercept or a known recovery identifies it."
)


def scenario(row: str) -> simlab.Scenario:
    reported, other = (slope / DECADE for slope in ROWS[row])
    changes = {"causes.reported.slope": reported, "causes.other.slope": other}
    return simlab.load_scenario("koons-table-1a", changes)


def sections(run: Run) -> Iterator[Section]:
    replicates = run.size(3, 40)
    drawn = run.map(partial(_fit_all, run.seed), product(ROWS, range(replicates)))
    fits = pd.concat(drawn, ignore_index=True)
    data = f"{replicates} data sets for each row, with about 10,000 marked animals alive at a time."

    def compare(table: dict[str, Any], model: str, **how: Any) -> Iterator[Comparison]:
        for (number, row), name in product(enumerate(ROWS), table):
            published, lower, upper = table[name][number].split()
            draws = fits.loc[(fits["row"] == row) & (fits["model"] == model), name]
            se, what = se_of(float(lower), float(upper)), f"{row}: {name}"
            assumed: dict[str, Any] = {"cause": DESIGN} if name == "conflated slope" else {}
            yield Comparison.of_draws(what, published, draws, se=se, **how, **assumed)

    yield Section(
        title="Table 1A: a common intercept",
        data=f"{data} A row is named for the true slopes of causes X and O, for ten years of age: "
        "++ is 0.5 and + is 0.25. The intercept is -1.5. The conflated model pools the recoveries.",
        comparisons=list(compare(TABLE_A, COMMON)),
    )
    summary = fits.groupby("model", sort=False).agg(
        **{
            "identified, %": ("identified", lambda column: round(100 * column.mean())),
            "X at age 0": ("X at age 0", "mean"),
            "its SD": ("X at age 0", "std"),
        }
    )
    identified = fits.loc[fits["model"] == IDENTITY, "identified"]
    truth = scenario("++ +").schedule().mortality(0, "reported")[0]
    yield Section(
        title="Table 1B: an intercept for each cause",
        data="The same data sets.",
        comparisons=[
            *compare(TABLE_B, OWN, cause=RIDGE, median=True),
            Comparison.of_claim(
                "The identity link identifies most fits", identified.mean() > 0.5, CONSTRAINT
            ),
        ],
        tables={f"The chance of dying of X at age 0, truly {truth:.3f}": summary.reset_index()},
        notes=[
            "A fit counts as identified if its status is ok: no ridge, boundary or loss of rank. "
            "One on the identity link can pass when a line runs into zero."
        ],
    )


def _fit_all(seed: int, task: tuple[str, int]) -> pd.DataFrame:
    row, replicate = task
    stream = replicate * len(ROWS) + list(ROWS).index(row)
    data = simlab.simulate(scenario(row), seed, replicate=stream).data
    conflated = simlab.fit(data, "conflated-cjs", recoveries="pooled", link="logit")
    results = []
    for model, options in MODELS.items():
        fit = simlab.fit(data, "cause-specific-hmm", mortality=BOTH_AGE, **options)
        found = {name: value.estimate for name, value in fit.estimates.items() if fit.usable}
        results.append(
            {
                "model": model,
                "identified": fit.status == "ok",
                "slope X": DECADE * found.get("reported[age]", np.nan),
                "slope O": DECADE * found.get("other[age]", np.nan),
                "intercept": found.get("mortality[Intercept]", np.nan),
                "intercept X": found.get("reported[Intercept]", np.nan),
                "intercept O": found.get("other[Intercept]", np.nan),
                "X at age 0": fit.schedule().mortality(0, "reported")[0],
                "conflated slope": DECADE * conflated.rate.estimate,
            }
        )
    return pd.DataFrame(results).assign(row=row)


def known_fate() -> Section:
    """The paper asks whether conflation biases known-fate analyses too."""
    watched = {
        "survey.detection": 1.0,
        "causes.reported.recovery": 1.0,
        "causes.other.recovery": 1.0,
        "estimators": [
            {"use": "known-fate", "label": "by cause", "link": "logit", "mortality": BOTH_AGE},
            {"use": "known-fate", "label": "conflated", "link": "logit", "causes": "pooled"},
        ],
    }

    def limits(world: simlab.Scenario) -> pd.Series:
        return DECADE * simlab.bias(world, parts=False).set_index("estimator")["limit"].round(6)

    rows = []
    for row, (_, truth) in ROWS.items():
        known, missed = limits(scenario(row).replace(watched)), limits(scenario(row))
        rows.append((row, truth, *known, missed["recoveries pooled"], missed["recoveries ignored"]))
    columns = ["row", "truth", "known fate,\nby cause", "known fate,\nconflated"]
    columns += ["conflated,\nrecoveries pooled", "conflated,\nrecoveries ignored"]
    table = pd.DataFrame(rows, columns=columns)
    by_cause, conflated = ((table[name] - table["truth"]).abs().max() for name in columns[2:4])
    watching = (table[columns[3]] - table[columns[5]]).abs().max()
    return Section(
        title="The open question: does conflation bias known-fate analyses too?",
        data="The rows of Table 1, fitted to their expected counts, so without Monte Carlo error. "
        "For known fates every animal is seen and every death is reported with its cause.",
        tables={"The slope of cause O, for ten years of age": table},
        notes=[
            f"With known fates the conflated slope misses the truth by up to {conflated:.3f}, and "
            f"the slope by cause by {by_cause:.3f}. Missing 70% of the live animals moves the "
            f"conflated slope by at most {watching:.3f}. A conflated model measures all-cause "
            "mortality, however well the animals are watched."
        ],
    )
