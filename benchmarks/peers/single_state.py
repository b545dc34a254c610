"""A Cormack-Jolly-Seber fit to 46,000 histories of 43 occasions, beside the R package marked.

Both fit survival that is linear in age on the logit scale, and constant detection, from data in
memory to standard errors. The size is that of the snow goose study of Koons et al. (2014).
"""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, main, run_r, timed

PEER = """
data <- data.frame(ch = readLines("histories.txt"), stringsAsFactors = FALSE)
seconds <- system.time({
  processed <- process.data(data, model = "cjs")
  design <- make.design.data(processed)
  formulas <- list(Phi = list(formula = ~Age), p = list(formula = ~1))
  fit <- crm(processed, design, model.parameters = formulas, hessian = TRUE)
})[["elapsed"]]
report(seconds = seconds, deviance = fit$results$neg2lnl, slope = unname(fit$results$beta$Phi[2]),
       se = sqrt(fit$results$beta.vcv[2, 2]))
"""


def run() -> Iterator[Finding]:
    scenario = simlab.load_scenario("hunting", {"survey.occasions": 43, "survey.releases": 1096})
    data = simlab.simulate(scenario, seed=1).data
    sightings = data.sightings.copy()

    def fit_afresh() -> simlab.Fit:
        """Building and checking the data is timed too, as marked's processing is."""
        return simlab.fit(simlab.CaptureData(sightings, age=0), "conflated-cjs", link="logit")

    seconds, fit = timed(fit_afresh, repeats=21)
    yield Finding(f"CJS fit to {data.animals:,.0f} histories", f"{1000 * seconds:.1f} ms")
    peer = run_r("marked", PEER, {"histories.txt": "\n".join(data.table()["history"]) + "\n"})
    ratio = peer["seconds"] / seconds
    measured = f"{ratio:,.0f} times ({peer['seconds']:.1f} s)"
    yield Finding("CJS fit against marked", measured, "1,000", ratio >= 1000)
    gaps = (
        fit.deviance - peer["deviance"],
        fit.rate.estimate + peer["slope"],
        fit.rate.se - peer["se"],
    )
    yield Finding(
        "Its deviance, slope and SE, less marked's",
        ", ".join(f"{gap:.1e}" for gap in gaps),
        "0.01, 1e-4, 1e-4",
        abs(gaps[0]) < 0.01 and max(map(abs, gaps[1:])) < 1e-4,
    )


if __name__ == "__main__":
    main(run)
