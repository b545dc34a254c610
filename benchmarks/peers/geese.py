"""The Canada geese of Hestbeck, 21,435 birds at three sites, beside the R package marked.

Both fit survival and detection by site and a chance of each move, from data in memory to standard
errors. marked has two routes: hmmMSCJS, in Fortran, and MSCJS with TMB. Neither side's time
includes compiling.
"""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, main, reference_file, run_r, timed

ROUTES = {"hmmMSCJS": "hmm", "MSCJS with TMB": "tmb"}
PEER = """
geese <- read.csv("geese.csv", colClasses = c("character", "numeric"))
geese$ch <- chartr("123", "ABC", geese$ch)
formulas <- list(S = list(formula = ~ -1 + stratum), p = list(formula = ~ -1 + stratum),
                 Psi = list(formula = ~ -1 + stratum:tostratum))
race <- function(route, model, ...) {
  seconds <- system.time({
    processed <- process.data(geese, model = model, strata.labels = c("A", "B", "C"))
    design <- make.design.data(processed)
    fit <- crm(processed, design, model.parameters = formulas, hessian = TRUE, ...)
  })[["elapsed"]]
  figures <- c(seconds, fit$results$neg2lnl, sqrt(fit$results$beta.vcv[1, 1]))
  report(setNames(figures, paste0(route, c("_seconds", "_deviance", "_se"))))
}
race("hmm", "hmmMSCJS")
for (run in c("compiles", "is timed")) race("tmb", "MSCJS", use.tmb = TRUE, clean = FALSE)
"""


def run() -> Iterator[Finding]:
    path = reference_file("states/geese.csv")
    geese = simlab.read(path, alive="1,2,3")

    def fit_afresh() -> simlab.Fit:
        """Building and checking the data is timed too, as marked's processing is."""
        data = simlab.CaptureData(geese.sightings.copy(), count=geese.count, kinds=geese.kinds)
        by_site = {"mortality": "~ 0 + state", "detection": "~ 0 + state"}
        return simlab.fit(data, "multistate-hmm", link="logit", **by_site)

    seconds, fit = timed(fit_afresh, repeats=21)
    yield Finding(f"Three sites, {geese.animals:,.0f} geese", f"{1000 * seconds:.1f} ms")
    peer = run_r("marked", PEER, {"geese.csv": path.read_text(encoding="utf-8")})
    our_se = fit.tables()["coefficients"]["se"].iloc[0]
    for name, route in ROUTES.items():
        theirs = peer[f"{route}_seconds"]
        measured = f"{theirs / seconds:,.0f} times ({theirs:.1f} s)"
        yield Finding(f"Geese against marked's {name}", measured, "300", theirs >= 300 * seconds)
        gaps = fit.deviance - peer[f"{route}_deviance"], our_se - peer[f"{route}_se"]
        yield Finding(
            "Its deviance and first SE, less marked's",
            ", ".join(f"{gap:.1e}" for gap in gaps),
            "0.01, 1e-4",
            abs(gaps[0]) < 0.01 and abs(gaps[1]) < 1e-4,
        )


if __name__ == "__main__":
    main(run)
