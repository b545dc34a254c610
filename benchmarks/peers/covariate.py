"""A Cormack-Jolly-Seber fit with each animal's own body mass, beside the R package marked.

Both fit survival that is linear in age and mass on the logit scale, and constant detection, to
2,000 animals on 30 occasions, from data in memory to standard errors.

marked's usual call, with `hessian = TRUE`, also gives a standard error to every animal's survival
at every age, and takes 13 GB of memory for it. So it is timed a second way too, asked for the
standard errors of the coefficients alone.
"""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, Unavailable, main, reference_file, run_r, timed
from benchmarks.peers._weighed import afresh, weighed
from simlab.support.sizes import memory

PEER = """
data <- read.csv("animals.csv", colClasses = c(ch = "character"))
seconds <- system.time({
  processed <- process.data(data, model = "cjs")
  design <- make.design.data(processed)
  formulas <- list(Phi = list(formula = ~Age + mass), p = list(formula = ~1))
  fit <- crm(processed, design, model.parameters = formulas, hessian = usual)
  if (!usual) fit <- cjs.hessian(fit)
})[["elapsed"]]
report(seconds = seconds, deviance = fit$results$neg2lnl, effect = unname(fit$results$beta$Phi[3]),
       se = sqrt(fit$results$beta.vcv[3, 3]))
"""
_REFERENCE_DEVIANCE = 4343.1787


def run() -> Iterator[Finding]:
    data, model = weighed(2000), {"link": "logit", "mortality": "~ age + mass"}
    seconds, fit = timed(lambda: simlab.fit(afresh(data), "conflated-cjs", **model), repeats=21)
    yield Finding("CJS with age and mass, 2,000 animals", f"{1000 * seconds:.1f} ms")

    table = data.table().rename(columns={"history": "ch"})
    files = {"animals.csv": table[["ch", "mass"]].to_csv(index=False)}
    peer, effect = run_r("marked", "usual <- FALSE" + PEER, files), fit.estimates["all[mass]"]
    gaps = fit.deviance - peer["deviance"], effect.estimate + peer["effect"], effect.se - peer["se"]
    yield Finding(
        "Its deviance, effect of mass and SE, less marked's",
        ", ".join(f"{gap:.1e}" for gap in gaps),
        "0.01, 1e-4, 1e-4",
        abs(gaps[0]) < 0.01 and max(map(abs, gaps[1:])) < 1e-4,
    )
    measured = f"{peer['seconds'] / seconds:,.0f} times ({peer['seconds']:.1f} s)"
    yield Finding("Against marked, asked for the coefficients' errors alone", measured)

    changing = simlab.read(reference_file("states/covariate-known.csv"))
    deviance = simlab.fit(changing, "conflated-cjs", link="logit", mortality="~ age + x").deviance
    close = abs(deviance - _REFERENCE_DEVIANCE) < 0.01
    what = "Deviance with a covariate that changes over life"
    yield Finding(what, f"{deviance:.4f}", f"{_REFERENCE_DEVIANCE}", close)

    if memory() < 16 * 2**30:
        raise Unavailable("marked's usual call needs a computer with 16 GB of memory")
    usual = run_r("marked", "usual <- TRUE" + PEER, files)["seconds"]
    measured = f"{usual / seconds:,.0f} times ({usual:.1f} s)"
    yield Finding("Against marked's usual call", measured, "1,000", usual >= 1000 * seconds)


if __name__ == "__main__":
    main(run)
