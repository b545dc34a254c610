"""The snow geese: ageing starts at 14, in deaths other than by hunting."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers.frame import Comparison, Run, Section, Untestable, se_of
from apps.papers.koons_2014.figure import by_cause

RATE, ONSET, RECOVERY = 0.119, 14, 0.367
YEARS = range(1969, 2012)
NO_BANDING, NO_GOSLINGS = (1996, 1997, 2009), (2002, 2004)
ADULT_MORTALITY = 0.16

# The paper's slope has taken its first step at the age of onset, so the line starts a year before.
AGEING = "~ classes(age, 0, 1) + after(age, onset - 1)"
CANDIDATES = {"formula": AGEING, "onset": [4, 6, 8, 10, 12, 14, 16]}
AT_ONSET = {"formula": AGEING, "onset": ONSET}
SURVEY: dict[str, Any] = {"link": "loglog", "detection": {"fixed": {"age < 2": 0}}}

LEVELS = Untestable(
    "This depends on the levels of mortality and on their changes from year to year, which the "
    "paper does not print. The twin's levels are assumed, and do not change."
)


def twin(hunted: float = 0.5) -> simlab.Scenario:
    """`hunted` is hunting's share of the deaths of young adults."""

    def cause(first_year: float, adult: float) -> dict[str, Any]:
        young, level = np.log(-np.log1p([-first_year, -adult])).tolist()
        return {"link": "loglog", "young": [young], "intercept": level}

    ageing = {"slope": RATE, "onset": ONSET - 1}
    released = np.array([year not in NO_BANDING + NO_GOSLINGS for year in YEARS[:-1]])
    return simlab.load_scenario(
        {
            "causes": {
                "natural": cause(0.45, ADULT_MORTALITY * (1 - hunted)) | ageing,
                "hunting": cause(0.12, ADULT_MORTALITY * hunted) | {"recovery": RECOVERY},
            },
            "detection": {"by_age": [0, -40, 0]},  # yearlings stay away from the colony
            "survey": {
                "occasions": len(YEARS),
                "releases": (released * round(45_914 / released.sum())).tolist(),
                "detection": 0.024,
                "skipped": [YEARS.index(year) + 1 for year in NO_BANDING],
            },
        }
    )


def section(run: Run) -> Section:
    replicates = run.size(8, 100)
    draws = pd.DataFrame(run.map(partial(_figures, run.seed), range(replicates)))

    def compare(name: str, published: str, **options: Any) -> Comparison:
        return Comparison.of_draws(name, published, draws[name], **options)

    conflated = {"use": "conflated-cjs", "recoveries": "pooled", "mortality": AT_ONSET, **SURVEY}
    shares = (0.25, 0.5, 0.75)
    limits = [
        simlab.bias(twin(share).replace({"estimators": [conflated]}), parts=False)["limit"][0]
        for share in shares
    ]
    data = simlab.simulate(twin(), run.seed).data
    free = _by_cause(data, AT_ONSET, recovery="~ 1")
    return Section(
        title="Lesser snow geese",
        twin=True,
        data=f"{replicates} data sets of {data.animals:,.0f} goslings over {len(YEARS)} years. "
        "The onset is chosen from 4, 6, ... 16; the other figures are at the paper's onset.",
        comparisons=[
            compare("Onset", "14"),
            compare("Rate by cause", "0.119", se=se_of(0.083, 0.154)),
            compare("Its standard error", f"{se_of(0.083, 0.154):.3f}", cause=LEVELS),
            compare("Onset, conflated", "14", cause=LEVELS),
            compare("Rate, conflated", "0.066", se=se_of(0.035, 0.098), cause=LEVELS),
            compare("Senescence lost, %", "44.5", cause=LEVELS),
            compare("AIC saved by ageing", "45.2", cause=LEVELS),
            compare("AIC saved by telling causes apart", "1210", cause=LEVELS),
        ],
        tables={
            "The conflated rate in a large sample": pd.DataFrame(
                {"hunting's share of adult deaths": shares, "rate": limits}
            )
        },
        figures={
            "figure-3": by_cause(
                "Figure 3: snow geese, one twin",
                _by_cause(data, AT_ONSET),
                _conflated(data, AT_ONSET),
                oldest=30,
            )
        },
        notes=[
            "The paper prints no levels. The twin assumes yearly mortality of 0.08 from each cause "
            "in adults, and of 0.12 from hunting and 0.45 from the rest in the first year. Its "
            "detection and recovery are set for the paper's counts, and give "
            f"{draws['recaptures'].mean():,.0f} recaptures (1,976) and "
            f"{draws['recoveries'].mean():,.0f} recoveries (5,163).",
            "The fits by cause are told the recovery, since the twin lacks the changes between "
            "years that help to identify it. Estimating it in the first data set gives a rate of "
            f"{free.rate}, with status {free.status}.",
        ],
    )


def _by_cause(data: simlab.CaptureData, natural: Any, recovery: Any = RECOVERY) -> simlab.Fit:
    mortality = {"natural": natural, "hunting": "~ classes(age, 0, 1)"}
    return simlab.fit(data, "cause-specific-hmm", mortality=mortality, recovery=recovery, **SURVEY)


def _conflated(data: simlab.CaptureData, mortality: Any) -> simlab.Fit:
    return simlab.fit(data, "conflated-cjs", recoveries="pooled", mortality=mortality, **SURVEY)


def _figures(seed: int, replicate: int) -> dict[str, float]:
    data = simlab.simulate(twin(), seed, replicate=replicate).data
    apart, together = _by_cause(data, AT_ONSET), _conflated(data, AT_ONSET)
    ageless = _by_cause(data, "~ classes(age, 0, 1)")
    return {
        "recaptures": data.count @ ((data.sightings > 0).sum(axis=1) - 1),
        "recoveries": data.count @ (data.death >= 0),
        "Onset": _by_cause(data, CANDIDATES).estimates["onset"].estimate,
        "Rate by cause": apart.rate.estimate,
        "Its standard error": apart.rate.se,
        "Onset, conflated": _conflated(data, CANDIDATES).estimates["onset"].estimate,
        "Rate, conflated": together.rate.estimate,
        "Senescence lost, %": 100 * (1 - together.rate.estimate / apart.rate.estimate),
        "AIC saved by ageing": ageless.aic - apart.aic,
        "AIC saved by telling causes apart": together.aic - apart.aic,
    }
