"""Effective draws of the rate a second, beside the R package BaSTA, on BaSTA's own example.

Each fits Gompertz's law without covariates, with its default settings, from data in memory to its
summary. ArviZ's bulk effective sample size is the measure for all. BaSTA is a later form of the
published sampler, so its estimate is set beside that of colchero-clark.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import simlab
from benchmarks.harness import Finding, main, reference_file, run_r, timed
from estimators.posterior.draws import Mixing

PEER = """
data <- read.csv("example.csv")[, 1:23]
set.seed(1)
seconds <- system.time(fit <- basta(data, studyStart = 51, studyEnd = 70))[["elapsed"]]
rate <- fit$params[, "b1"]
report(seconds = seconds, setNames(rate, paste0("draw", seq_along(rate))))
"""


def run() -> Iterator[Finding]:
    path = reference_file("simulated/basta-example.csv")
    data, speeds, rates = simlab.read(path), {}, {}
    for name in ("bayes-imputation", "colchero-clark"):
        seconds, fit = timed(partial(simlab.fit, data, name), repeats=3)
        effective = fit.tables()["diagnostics"].set_index("parameter")["effective_draws"]["rate"]
        speeds[name], rates[name] = effective / seconds, fit.rate
        measured = f"{speeds[name]:,.0f} ({effective:,.0f} in {seconds:.2f} s)"
        yield Finding(f"Effective draws of the rate a second, {name}", measured)
    peer = run_r("BaSTA", PEER, {"example.csv": path.read_text(encoding="utf-8")})
    seconds, draws = peer.pop("seconds"), np.array(list(peer.values()))
    effective = Mixing.of(draws[None, None]).effective[0]
    ratio = speeds["bayes-imputation"] / (effective / seconds)
    measured = f"{ratio:,.0f} times ({effective:.0f} in {seconds:.0f} s)"
    yield Finding("bayes-imputation against BaSTA", measured, "1,000", ratio >= 1000)
    ours = rates["colchero-clark"]
    yield Finding(
        "Rate (SD) by colchero-clark, and by BaSTA",
        f"{ours.estimate:.3f} ({ours.se:.3f}), {np.median(draws):.3f} ({draws.std():.3f})",
        "within one SD",
        abs(ours.estimate - np.median(draws)) < ours.se,
    )


if __name__ == "__main__":
    main(run)
