"""known-fate beside the R package survival: an elephant census, and simulated competing risks.

R reads the elephants' file for itself. Both give figures by the same names, and all must agree.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import simlab
from benchmarks.harness import Finding, main, reference_file, run_r

ELEPHANTS = """
d <- read.csv("census.csv")
age <- function(date) as.numeric(as.Date(date) - as.Date(d$Birth.Date)) / 365.25
d <- subset(transform(d, entry = age(Entry.Date), exit = age(Depart.Date)), exit > entry)
km <- summary(survfit(Surv(entry, exit, Depart.Type == "D") ~ 1, d), times = c(10, 30))
cox <- coxph(Surv(entry, exit, Depart.Type == "D") ~ Sex, d)
stopifnot(d$entry == 0)  # survreg takes no late entry
weibull <- survreg(Surv(exit, Depart.Type == "D") ~ 1, d)
report(survival = km$surv, survival_se = km$std.err, cox = unname(coef(cox)),
       cox_se = sqrt(unname(diag(vcov(cox)))), shape = 1 / weibull$scale,
       scale = exp(unname(coef(weibull))), loglik = weibull$loglik[1])
"""
TELEMETRY = """
d <- transform(read.csv("census.csv"), entry = entry - birth, exit = exit - birth)
d$event <- factor(d$cause, c("", "natural", "hunting"), c("none", "natural", "hunting"))
aj <- summary(survfit(Surv(entry, exit, event) ~ 1, d, id = id), times = c(3, 10))
for (k in 1:2) {
  name <- levels(d$event)[k + 1]
  cox <- coxph(Surv(entry, exit, event == name) ~ sex + weight, d)
  figures <- c(incidence = aj$pstate[, k + 1], incidence_se = aj$std.err[, k + 1],
               cox = unname(coef(cox)), cox_se = sqrt(unname(diag(vcov(cox)))))
  report(setNames(figures, paste0(name, ".", names(figures))))
}
"""


def telemetry() -> str:
    """A census table of two causes with late entry. Its numbers are even, not random."""
    draw = (np.arange(1, 801) * np.sqrt([[2], [3], [5], [7], [11], [13]])) % 1
    male, weight, entry = draw[0] < 0.5, (4 * draw[1] - 2).round(2), (6 * draw[2] ** 3).round(3)
    initial, rate = 0.03 * np.exp(0.5 * male - 0.3 * weight), 0.15
    natural = np.log(np.exp(rate * entry) - rate / initial * np.log(draw[3])) / rate
    ends = np.array([entry + 20 * draw[5], natural, entry - np.log(draw[4]) / 0.1])
    columns = {
        "id": np.arange(len(male)) + 1,
        "birth": 2000,
        "entry": 2000 + entry,
        "exit": 2000 + np.ceil(100 * ends.min(axis=0) + 0.5) / 100,  # so that some deaths are tied
        "fate": np.where(ends.argmin(axis=0), "D", "C"),
        "cause": np.array(["", "natural", "hunting"])[ends.argmin(axis=0)],
        "sex": np.where(male, "m", "f"),
        "weight": weight,
    }
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.3f")


def of_elephants(data: simlab.CaptureData) -> dict[str, float]:
    fit = simlab.fit(data, "known-fate", law="weibull")
    cox = simlab.fit(data, "known-fate", cox="~ sex").tables()["cox"]
    law = {name: fit.estimates[f"natural.{name}"].estimate for name in ("shape", "scale")}
    survival = _at(fit.tables()["kaplan-meier"], (10, 30))
    return _named("survival", survival) | _named("cox", cox) | law | {"loglik": fit.loglik}


def of_telemetry(data: simlab.CaptureData) -> dict[str, float]:
    curves = simlab.fit(data, "known-fate").tables()["aalen-johansen"]
    cox = simlab.fit(data, "known-fate", cox="~ sex + weight").tables()["cox"]
    figures: dict[str, float] = {}
    for cause in data.causes:
        figures |= _named(f"{cause}.incidence", _at(curves[curves["cause"] == cause], (3, 10)))
        figures |= _named(f"{cause}.cox", cox[cox["cause"] == cause])
    return figures


def _at(curve: pd.DataFrame, ages: tuple[float, ...]) -> pd.DataFrame:
    return curve.iloc[np.searchsorted(curve["age"], ages, side="right") - 1]


def _named(name: str, rows: pd.DataFrame) -> dict[str, float]:
    """As R names the elements of a vector."""
    return {
        f"{name}{end}{number if len(rows) > 1 else ''}": value
        for end, column in (("", "estimate"), ("_se", "se"))
        for number, value in enumerate(rows[column], start=1)
    }


def _compare(what: str, ours: dict[str, float], peer: dict[str, float]) -> Iterator[Finding]:
    """R's error of an incidence is a jackknife, and ours the delta method: they differ by 1 / n."""
    gaps = {name: abs(ours[name] / value - 1) for name, value in peer.items()}
    loose = {name: gaps.pop(name) for name in peer if "incidence_se" in name}
    for kind, group, goal in (("figures", gaps, 1e-4), ("errors of incidence", loose, 0.01)):
        if group:
            worst = max(group.values())
            title = f"{what}: largest relative gap to survival, in {len(group)} {kind}"
            yield Finding(title, f"{worst:.1e}", f"{goal:g}", worst < goal)


def run() -> Iterator[Finding]:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "census.csv")).write_text(text := telemetry(), encoding="utf-8")
        ours = of_telemetry(simlab.read(path))
    yield from _compare("Competing risks", ours, run_r("survival", TELEMETRY, {"census.csv": text}))
    path = reference_file("formats/basta-census.csv")
    peer = run_r("survival", ELEPHANTS, {"census.csv": path.read_text(encoding="utf-8")})
    yield from _compare("Elephants", of_elephants(simlab.read(path)), peer)


if __name__ == "__main__":
    main(run)
