"""Gompertz mortality with body mass and gamma frailty on 2,000 animals, beside TMB.

Both sum frailty over the same 15 nodes, and go from data in memory to standard errors. TMB starts
where simlab does, but for a rate of 0.001 in place of 0. Its time includes recording its tape;
neither time includes compiling. Both of TMB's engines are timed: CppAD, its default, and TMBad.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import simlab
from benchmarks.harness import Finding, main, run_r, timed
from benchmarks.peers._weighed import GOMPERTZ_WITH_MASS, OCCASIONS, afresh, weighed

PEER = """
compile("frailty.cpp", framework = engine)
dyn.load(dynlib("frailty"))
data <- c(read.csv("animals.csv"), read.csv("nodes.csv"))
names <- c("log_initial", "rate", "effect", "logit_detection", "log_variance")
start <- as.list(setNames(scan("start", quiet = TRUE), names))
seconds <- system.time({
  model <- MakeADFun(data, start, DLL = "frailty", silent = TRUE)
  fit <- nlminb(model$par, model$fn, model$gr)
  errors <- sdreport(model, fit$par)
})[["elapsed"]]
report(seconds = seconds, deviance = 2 * fit$objective, rate = fit$par[["rate"]],
       se = sqrt(errors$cov.fixed[2, 2]))
"""


def run() -> Iterator[Finding]:
    data, model = weighed(2000, frailty=0.3), {"mortality": GOMPERTZ_WITH_MASS, "frailty": "gamma"}
    seconds, fit = timed(lambda: simlab.fit(afresh(data), "heterogeneity-hmm", **model))
    yield Finding("Mass and gamma frailty, 2,000 animals", f"{seconds:.3f} s", "1 s", seconds < 1)

    animals = {
        "reached": data.last - data.first,
        "oldest": OCCASIONS - 1 - data.first,
        "resightings": (data.sightings > 0).sum(axis=1) - 1,
        "mass": data.covariates["mass"],
    }
    score, weight = np.polynomial.hermite_e.hermegauss(15)
    nodes = {"score": score, "weight": weight / weight.sum()}
    start = fit._solution.model.starts()[0] + [0, 0.001, 0, 0, 0]  # type: ignore[attr-defined]
    files = {
        "frailty.cpp": Path(__file__).with_suffix(".cpp").read_text(encoding="utf-8"),
        "animals.csv": pd.DataFrame(animals).to_csv(index=False),
        "nodes.csv": pd.DataFrame(nodes).to_csv(index=False),
        "start": " ".join(map(str, start)),
    }
    for engine in ("CppAD", "TMBad"):
        peer = run_r("TMB", f'engine <- "{engine}"{PEER}', files)
        ratio = peer["seconds"] / seconds
        measured = f"{ratio:.1f} times ({peer['seconds']:.2f} s)"
        yield Finding(f"Against TMB ({engine})", measured, "10", ratio >= 10)
        rate = fit.rate
        gaps = fit.deviance - peer["deviance"], rate.estimate - peer["rate"], rate.se - peer["se"]
        yield Finding(
            f"Its deviance, rate and SE, less those of TMB ({engine})",
            ", ".join(f"{gap:.1e}" for gap in gaps),
            "0.01, 1e-4, 1e-4",
            abs(gaps[0]) < 0.01 and max(map(abs, gaps[1:])) < 1e-4,
        )


if __name__ == "__main__":
    main(run)
