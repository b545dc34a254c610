"""Effective draws of the rate a second, beside the R package BaSTA, on BaSTA's own example.

Each fits Gompertz's law with its default settings, from data in memory to its summary: once without
covariates, and once with weight as a proportional hazard. ArviZ's bulk effective sample size is the
measure for all. BaSTA is a later form of the published sampler, so its rate is set beside that of
colchero-clark. Its effect of weight is set beside that of bayes-imputation.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import simlab
from benchmarks.harness import Finding, main, reference_file, run_r, timed
from estimators.posterior.draws import Mixing

EXAMPLE = "simulated/basta-example.csv"
PEER = """
data <- read.csv("example.csv")
set.seed(1)
seconds <- system.time(fit <- basta({}, studyStart = 51, studyEnd = 70))[["elapsed"]]
rate <- fit$params[, "b1"]
report(seconds = seconds, compared = median(fit$params[, "{}"]),
       setNames(rate, paste0("draw", seq_along(rate))))
"""


def _ours(name: str, **options: Any) -> tuple[simlab.Fit, float, Finding]:
    data = simlab.read(reference_file(EXAMPLE))
    seconds, fit = timed(partial(simlab.fit, data, name, **options), repeats=3)
    effective = fit.table("diagnostics").set_index("parameter")["effective_draws"]["rate"]
    what = f"Effective draws of the rate a second, {name}" + " with weight" * bool(options)
    measured = f"{effective / seconds:,.0f} ({effective:,.0f} in {seconds:.2f} s)"
    return fit, effective / seconds, Finding(what, measured)


def _against(
    what: str, speed: float, arguments: str, parameter: str, ours: simlab.Estimate
) -> Iterator[Finding]:
    files = {"example.csv": reference_file(EXAMPLE).read_text(encoding="utf-8")}
    peer = run_r("BaSTA", PEER.format(arguments, parameter), files)
    seconds, theirs = peer.pop("seconds"), peer.pop("compared")
    effective = Mixing.of(np.array(list(peer.values()))[None, None]).effective[0]
    ratio = speed / (effective / seconds)
    measured = f"{ratio:,.0f} times ({effective:.0f} in {seconds:.0f} s)"
    yield Finding("bayes-imputation against BaSTA", measured, "1,000", ratio >= 1000)
    measured = f"{ours.estimate:.3f} (SD {ours.se:.3f}), {theirs:.3f}"
    close = abs(ours.estimate - theirs) < ours.se
    yield Finding(f"{what}, and by BaSTA", measured, "within one SD", close)


def run() -> Iterator[Finding]:
    _, speed, finding = _ours("bayes-imputation")
    published, _, beside = _ours("colchero-clark")
    yield from (finding, beside)
    yield from _against("Rate by colchero-clark", speed, "data[, 1:23]", "b1", published.rate)

    mortality = {"law": "gompertz", "formula": "~ weight"}
    fit, speed, finding = _ours("bayes-imputation", mortality=mortality)
    yield finding
    arguments = 'data, formulaMort = ~Weight, covarsStruct = "prop.haz"'
    effect = fit.estimates["natural[weight]"]
    yield from _against("Effect of weight by it", speed, arguments, "gamma.Weight", effect)


if __name__ == "__main__":
    main(run)
