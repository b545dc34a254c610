"""Simulation-based calibration of bayes-imputation (Talts et al. 2018).

Draw the parameters from the prior, a survey from them, and the posterior from the survey. If both
the likelihood and the sampler are right, the truth's rank among the draws is uniform. The surveys
are drawn here, by code that shares nothing with the library's simulator or its likelihoods.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from scipy.stats import kstest

import simlab
from benchmarks.harness import Finding, main
from simlab.fitting.curves import Z
from simlab.support.arrays import Array

OCCASIONS, ANIMALS, MAX_AGE = 8, 150, 40
LIMITS = {
    "natural.initial": (0.04, 0.3),
    "natural.rate": (0.0, 0.4),
    "detection": (0.15, 0.7),
    "recovery.natural": (0.05, 0.5),
    "marking": (0.1, 0.6),
    "growth": (-0.08, 0.08),
}
"""Of each prior's central 95%."""
_SCALES = {"natural.initial": (np.log, np.exp)} | dict.fromkeys(
    ("natural.rate", "growth"), (np.asarray, np.asarray)
)


def draw_truth(random: np.random.Generator) -> dict[str, float]:
    truth = {}
    for name, limits in LIMITS.items():
        there, back = _SCALES.get(name, (logit, expit))
        lower, upper = there(limits)
        truth[name] = float(back(random.normal((lower + upper) / 2, (upper - lower) / (2 * Z))))
    return truth


def draw_survey(
    truth: dict[str, float], random: np.random.Generator
) -> tuple[simlab.CaptureData, Array]:
    """The first `ANIMALS` that a survey marks out of endless births, and their ages at death."""
    initial, rate, detection, recovery, marking, growth = truth.values()
    years, occasions, size = np.arange(-MAX_AGE, OCCASIONS), np.arange(OCCASIONS), 400 * ANIMALS
    births = np.exp(growth * years)
    born = random.choice(years, size, p=births / births.sum())
    reach = 1 + rate / initial * random.standard_exponential(size)
    lifespan = np.where(reach > 0, np.log(np.abs(reach)) / rate, np.inf)
    age = occasions - born[:, None]
    chance = np.where(age == 0, marking, detection) * (age >= 0) * (age < lifespan[:, None])
    seen = random.random(chance.shape) < chance
    age_at_marking = seen.argmax(axis=1) - born
    marked = np.flatnonzero(seen.any(axis=1) & (age_at_marking <= MAX_AGE))[:ANIMALS]
    dead_on = np.minimum(np.ceil(born + lifespan)[marked], OCCASIONS).astype(int)
    found = (dead_on < OCCASIONS) & (random.random(len(marked)) < recovery)
    data = simlab.CaptureData(
        seen[marked],
        age=np.where(age_at_marking[marked] == 0, 0, np.nan),
        death=np.where(found, dead_on, -1),
        cause=np.where(found, 0, -1),
        causes=["natural"],
    )
    return data, lifespan[marked]


def calibrate(surveys: int, **options: object) -> pd.DataFrame:
    """A row a survey: each truth's rank as a share, and the share of lives in their intervals."""
    priors = {name: {"lower": lower, "upper": upper} for name, (lower, upper) in LIMITS.items()}
    rows = []
    for number in range(surveys):
        random = np.random.default_rng([1, number])
        data, lifespan = draw_survey(truth := draw_truth(random), random)
        # What is estimated is stated, since a default may follow from the data.
        stated = {"marking": "~ 1", "entry": "population", "max_age": MAX_AGE, "seed": number}
        fit = simlab.fit(data, "bayes-imputation", priors=priors, **stated, **options)
        draws, lives = fit.draws(), fit.tables()["lives"]  # type: ignore[attr-defined]
        inside = (lives["age_at_death_lower"] <= lifespan) & (
            lifespan <= lives["age_at_death_upper"]
        )
        hidden = np.isnan(data.age) & (data.death < 0)
        ranks = {name: (draws[name] < value).mean() for name, value in truth.items()}
        rows.append(ranks | {"lives": inside[hidden].mean()})
    return pd.DataFrame(rows)


def run() -> Iterator[Finding]:
    table = calibrate(1000)
    for name in LIMITS:
        p, covered = kstest(table[name], "uniform").pvalue, table[name].between(0.025, 0.975).mean()
        measured = f"p = {p:.2f}; 95% intervals cover {covered:.1%}"
        least = 0.05 / len(LIMITS)
        yield Finding(
            f"Uniform ranks of {name}, 1,000 surveys", measured, f"p > {least:.3f}", p > least
        )
    lives = table["lives"]
    yield Finding(
        "Ages at death in their 95% intervals",
        f"{lives.mean():.1%} (MCSE {lives.std() / len(lives) ** 0.5:.1%})",
    )


if __name__ == "__main__":
    main(run)
