"""The black-headed gulls: the tests of Table 1, the 16 models of Table 2, and Figure 3."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit
from scipy.stats import nbinom

import simlab
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Comparison, Run, Section, Untestable, se_of
from apps.papers.peron_2010 import models

TABLE_2 = {  # parameters and deviance
    "DEA": (43, 7781.88), "D": (36, 7799.44), "SDA": (47, 7779.50), "S": (35, 7803.62),
    "EA": (37, 7802.12), "SA": (38, 7801.99), "DE": (40, 7800.28), "DA": (41, 7797.91),
    "SEA": (42, 7797.25), "SDEA": (53, 7777.12), "SD": (43, 7802.21), "-": (31, 7856.10),
    "A": (34, 7820.42), "SE": (37, 7852.13), "SDE": (49, 7834.15), "E": (34, 7857.33),
}  # fmt: skip
BEST, ONSET, RELEASES = "DEA", 14, 56
BY_YEAR = "~ C(year)"

ESTIMATES = {  # the name of ours, and the paper's with its 95% interval
    "Survival from 2 to 14": ("prime", "0.84", 0.79, 0.88),
    "Slope after 14": ("slope", "-0.16", -0.30, -0.02),
    "Leaving, stayers": ("leave(hidden=1)", "0.17", 0.03, 0.54),
    "Leaving, movers": ("leave(hidden=2)", "0.67", 0.28, 0.91),
    "Detection, shy": ("detection 1", "0.08", 0.05, 0.10),
    "Detection, bold": ("detection 2", "0.48", 0.41, 0.55),
    "Seen breeding, shy": ("kind.confirmed(hidden=1)", "0.53", 0.44, 0.63),
    "Seen breeding, bold": ("kind.confirmed(hidden=2)", "0.61", 0.56, 0.66),
}
IMPORTANCE = dict(zip(models.EFFECTS.values(), ("0.83", "0.09", "0.94", "0.78"), strict=True))

ASSUMED = Untestable(
    "This depends on the shares of the classes, on the chances of return and on each year's "
    "effort, which the paper does not print and the twin assumes."
)
BLURRED = (
    "At this size the classes are weakly identified, and in some twins the best fit parts the "
    "birds in another way than the truth does."
)


def twin() -> simlab.Scenario:
    # Birds enter from age 2, at a mean age of 5.5 with an SD of 4.1.
    wait, variance = 5.5 - 2, 4.1**2
    middles = (np.arange(RELEASES) + 0.5) / RELEASES
    ages = 2 + nbinom.ppf(middles, wait**2 / (variance - wait), wait / variance).astype(int)
    natural = {"link": "logit", "intercept": logit(1 - 0.84), "slope": 0.16, "onset": ONSET}
    return simlab.load_scenario(
        {
            "causes": {"natural": natural},
            "emigration": {"leave": [0.17, 0.67], "return": 0.42, "redraw": True},
            "detection": {"classes": logit([0.08, 0.48]).tolist(), "confirmed": [0.53, 0.61]},
            "survey": {"occasions": 29, "releases": RELEASES, "detection": 0.5}
            | {"release_age": ages.tolist()},
        }
    )


def section(run: Run) -> Section:
    replicates = run.size(2, 30)
    results = run.map(partial(_analyse, run.seed), range(replicates))
    draws = pd.DataFrame([figures for figures, _ in results])
    ours = pd.concat(table for _, table in results).groupby("model")

    def compare(what: str, name: str, published: str, **options: Any) -> Comparison:
        options.setdefault("cause", ASSUMED)
        return Comparison.of_draws(what, published, draws[name], **options)

    aic = pd.Series({name: deviance + 2 * k for name, (k, deviance) in TABLE_2.items()})
    support = np.exp((aic.min() - aic) / 2)
    columns = {
        "published\nΔAIC": aic - aic.min(),
        "published\nweight": (support / support.sum()).round(3),
        "our mean\nΔAIC": ours["delta"].mean().round(1),
        "our mean\nweight": ours["weight"].mean().round(3),
        "MCSE": ours["weight"].sem().round(3),
    }
    published = _worse_than_nested({name: deviance for name, (_, deviance) in TABLE_2.items()})
    data = simlab.simulate(twin(), run.seed).data
    return Section(
        title="Black-headed gulls",
        twin=True,
        data=f"{replicates} data sets of {data.animals:,.0f} adults over 29 years.",
        comparisons=[
            compare("Transience: z² of test 3.SR", "3.SR", "38.67"),
            compare("Trap dependence: z² of test 2.CT", "2.CT", "9.21"),
            *(
                compare(f"Importance of {effect}", effect, published)
                for effect, published in IMPORTANCE.items()
            ),
            compare(
                "Slope by time since first seen",
                "proxy",
                "-0.16",
                se=se_of(-0.49, 0.17),
                median=True,
            ),
            *(
                compare(what, name, published, se=se_of(*interval), cause=BLURRED)
                for what, (name, published, *interval) in ESTIMATES.items()
            ),
        ],
        tables={"Table 2": pd.DataFrame(columns, aic.index).rename_axis("model").reset_index()},
        figures={"figure-3": _figure_3(data)},
        notes=[
            "A model is named for what it has: classes of survival (S), detection (D) or "
            "emigration (E), and an effect of age (A). As in the paper, the models are ranked "
            f"with time since first seen in place of age, and {BEST} is then fitted with true age.",
            "The twin assumes classes of equal size, a chance of return of 0.42 (the mean chance "
            "of leaving), and the same effort every year.",
            "At its maximum a model cannot fit worse than one nested in it, but a search can end "
            f"on a lower peak. In the paper's Table 2, {published} models fit worse than a nested "
            "one. We restart each model from any smaller one that beats it, and in all our twins "
            f"{draws['worse'].sum():.0f} do.",
        ],
    )


def _with_true_age(data: simlab.CaptureData, ageing: str = f"~ after(age, {ONSET})") -> simlab.Fit:
    return simlab.fit(data, "heterogeneity-hmm", detection=BY_YEAR, **models.options(BEST, ageing))


def _analyse(seed: int, replicate: int) -> tuple[dict[str, float], pd.DataFrame]:
    data = simlab.simulate(twin(), seed, replicate=replicate).data
    proxy = f"~ classes(age, 0, 1) + after(age, {ONSET - 1})"  # the paper counts from 1
    ranking = models.rank(data, TABLE_2, proxy, detection=BY_YEAR, ages="since-marking")
    fit, tests = _with_true_age(data), simlab.gof(data)
    seen = fit.tables()["classes"].query("process == 'detection'")["mean_chance"]
    figures = {
        **{name: value.estimate for name, value in fit.estimates.items()},
        **{test: (tests[test].z or 0.0) ** 2 for test in ("3.SR", "2.CT")},
        **models.importance(ranking.table().set_index("model")["delta"]),
        **dict(zip(("detection 1", "detection 2"), seen, strict=True)),
        "worse": _worse_than_nested({name: one.deviance for name, one in ranking.fits.items()}),
        "proxy": -ranking.fits[BEST].rate.estimate,
        "prime": 1 - fit.schedule().mortality(2).item(),
        "slope": -fit.rate.estimate,
    }
    return figures, ranking.table()


def _worse_than_nested(deviance: Mapping[str, float]) -> int:
    """How many models fit worse than one nested in them, by more than the paper's rounding."""
    has = {name: set(name) - {models.PLAIN} for name in deviance}
    return sum(
        any(has[small] < has[name] and deviance[small] < deviance[name] - 0.01 for small in has)
        for name in has
    )


def _figure_3(data: simlab.CaptureData) -> Chart:
    ages = np.arange(2, 25)
    fitted = _with_true_age(data).curves("mortality", ages)
    ours = 1 - fitted[["estimate", "upper", "lower"]].set_axis(["y", "lower", "upper"], axis=1)
    published = pd.DataFrame({"series": "published", "y": 1 - twin().schedule().mortality(ages)})
    table = pd.concat([ours.assign(series="heterogeneity-hmm", x=ages), published.assign(x=ages)])
    style: dict[str, Any] = {"dashed": ["published"], "grey": ["published"], "size": (520, 300)}
    axes = Panel(table, "Age in years", "Yearly survival", y_range=(0, 1), **style)
    return sheet("Figure 3: black-headed gulls, one twin", axes)
