"""The roe deer: in the paper's model, deaths caused by people hide half of natural ageing."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers import roe_deer
from apps.papers.frame import Comparison, Run, Section, se_of
from apps.papers.koons_2014.figure import by_cause

AGE_SD = float(np.arange(2, 18).std(ddof=1))
"""The paper's slopes are for one standard deviation of its 16 ages."""
AGEING = "~ classes(age, 0, 1, 2) + after(age, 2)"

PUBLISHED = {
    "Slope by cause": ("2.239", se_of(0.942, 3.535)),
    "Its standard error": (f"{se_of(0.942, 3.535):.2f}", None),
    "Slope, conflated": ("1.155", se_of(0.784, 1.526)),
    "Its standard error, conflated": (f"{se_of(0.784, 1.526):.2f}", None),
    "Senescence lost, %": ("48.4", None),
    "Killed by people at age 0": ("0.132", se_of(0.053, 0.294)),
    "Killed by people at age 1": ("0.057", se_of(0.027, 0.115)),
    "AIC saved by telling causes apart": ("7.64", None),
}

# The slope is the paper's. It prints no other level, so those are from a fit to its data.
TWIN = {
    "causes": {
        "natural": {"link": "mlogit", "young": [-0.13, -2.18], "intercept": -5.0}
        | {"slope": 2.239 / AGE_SD, "onset": 2},
        "human": {"link": "mlogit", "young": [-1.25], "intercept": -2.7, "recovery": 0.26},
    },
    "detection": {"by_age": [0, 0.49, 0]},
    "survey": {"occasions": 29, "releases": list(roe_deer.FAWNS), "detection": 0.42},
}


def section(run: Run, field: simlab.CaptureData | None) -> Section:
    replicates, world = run.size(40, 400), simlab.load_scenario(TWIN)
    draws = pd.DataFrame(run.map(partial(_on_twin, world, run.seed), range(replicates)))
    comparisons = [
        Comparison.of_draws(name, published, draws[name], se=se, median=True)
        for name, (published, se) in PUBLISHED.items()
    ]
    notes = [
        f"Slopes are for one standard deviation of age, {AGE_SD:.3f} years. The share of "
        "senescence that is lost is that under the paper's model; other models give other shares."
    ]
    if field is None:
        fits = _fit(simlab.simulate(world, run.seed).data, "~ first")
        data = f"{replicates} data sets of {sum(roe_deer.FAWNS)} fawns over 29 years."
        notes.append(
            "The paper prints no level of natural mortality, detection or recovery. The twin's are "
            "from a fit to the field data, without the changes in detection from year to year."
        )
    else:
        fits = _fit(field, "~ first * C(year)")
        data = "The field data, with the paper's model."
        counts: dict[str, tuple[str, Any]] = {
            "Females": ("556", field.animals),
            "Recaptured": ("217", field.count @ (field.last > field.first)),
            "Killed by people": ("41", field.count @ (field.death >= 0)),
        }
        ours, other = _figures(*fits), "This is not the file that the paper analysed."
        comparisons = [Comparison(name, *both, cause=other) for name, both in counts.items()] + [
            Comparison(name, twin.published, ours[name], twin.se)
            for name, twin in zip(PUBLISHED, comparisons, strict=True)
        ]
        notes += [
            f"A year, the slopes are {fits[0].rate.estimate:.4f} and {fits[1].rate.estimate:.4f}; "
            f"the deviances are {fits[0].deviance:.3f} and {fits[1].deviance:.3f}. The paper ranks "
            "by QAIC, and does not state its overdispersion.",
            f"Where the paper gives no SE, it is the spread among {replicates} twins. On the same "
            "animals, an SE is a lenient yardstick: read the figures themselves.",
        ]
    title = f"Figure 4: roe deer, {'one twin' if field is None else 'field data'}"
    return Section(
        title="Roe deer",
        twin=field is None,
        data=data,
        comparisons=comparisons,
        figures={"figure-4": by_cause(title, *fits, oldest=17)},
        notes=notes,
    )


def _fit(data: simlab.CaptureData, detection: str) -> tuple[simlab.Fit, simlab.Fit]:
    both: dict[str, Any] = {"link": "mlogit", "detection": detection}
    causes = {"natural": AGEING, "human": "~ classes(age, 0, 1)"}
    return (
        simlab.fit(data, "cause-specific-hmm", mortality=causes, **both),
        simlab.fit(data, "conflated-cjs", recoveries="pooled", mortality=AGEING, **both),
    )


def _figures(apart: simlab.Fit, together: simlab.Fit) -> dict[str, float]:
    if not (apart.usable and together.usable):
        return dict.fromkeys(PUBLISHED, np.nan)
    values = (
        *(AGE_SD * x for fit in (apart, together) for x in (fit.rate.estimate, fit.rate.se)),
        100 * (1 - together.rate.estimate / apart.rate.estimate),
        *apart.schedule().mortality([0, 1], "human"),
        together.aic - apart.aic,
    )
    return dict(zip(PUBLISHED, values, strict=True))


def _on_twin(world: simlab.Scenario, seed: int, replicate: int) -> dict[str, float]:
    return _figures(*_fit(simlab.simulate(world, seed, replicate=replicate).data, "~ first"))
