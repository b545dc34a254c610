"""The 11-state model of Péron et al. on 8,000 animals, beside the same model in TMB.

Both search once from the same point and end with standard errors. TMB's time includes recording
its tape, as ours includes building the tree; neither includes compiling. Both of TMB's engines
are timed: CppAD, its default, and TMBad.

There are two worlds. In the first the model is true and the birds live as long as the paper's
gulls. In the second, the paper's appendix S2, most die young: there are few distinct histories,
and the likelihood has ridges and several maxima, so two searches need not end at the same one.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import simlab
from benchmarks.harness import Finding, main, run_r, timed
from estimators.capture.causes import resolve
from estimators.heterogeneity_hmm import HeterogeneityHMM
from estimators.many_states.hidden_classes.model import Hidden
from estimators.maximum.fit import one_thread
from estimators.maximum.solution import Solution

ENGINES = ("CppAD", "TMBad")
SEEDS = (1, 2, 3)
GULLS = {  # survival of 0.9 or 0.6 at first; moves and detection as estimated in the paper
    "causes": {"natural": {"link": "loglog", "intercept": -2.25, "slope": 0.1}},
    "frailty": {"distribution": "classes", "multipliers": [1, 4.85]},
    "emigration": {"leave": [0.17, 0.67], "return": 0.42, "redraw": True},
    "detection": {"classes": [-2.36, 0], "confirmed": [0.2, 0.8]},
    "survey": {"occasions": 20, "releases": 421, "detection": 0.48},
}
WORLDS: dict[str, Any] = {"gulls": GULLS, "appendix S2": "peron-simulation"}
MODEL = HeterogeneityHMM.model_validate(
    {
        "link": "loglog",
        "mortality": "~ age",
        "detection": "~ C(year)",
        "classes": {"survival": 2, "detection": 2, "emigration": 2},
    }
)
PEER = """
compile("multievent.cpp", framework = engine)
dyn.load(dynlib("multievent"))
for (set in seq_len(sets) - 1) {
  rows <- as.matrix(read.table(paste0("histories", set)))
  history <- rows[, -1]
  sizes <- c(mortality = 3, detection = ncol(history), share = 3, leave = 2, back = 1,
             redraw = 2, kind = 2)
  start <- scan(paste0("start", set), quiet = TRUE)
  start <- split(start, factor(rep(names(sizes), sizes), names(sizes)))
  data <- list(history = history, first = max.col(history > 0, "first") - 1, count = rows[, 1])
  seconds <- system.time({
    model <- MakeADFun(data, start, DLL = "multievent", silent = TRUE)
    fit <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 999, eval.max = 999))
    errors <- sdreport(model, fit$par)
  })[["elapsed"]]
  report(setNames(c(seconds, 2 * fit$objective), paste0(c("seconds", "deviance"), set)))
}
"""


def _search(data: simlab.CaptureData) -> Solution:
    """A fit as `simlab.fit` makes it, but from the first start alone."""
    with one_thread():
        records = MODEL.view(data)
        model = Hidden(records, MODEL, resolve(MODEL, records))
        solution = Solution.unsolved(model).climb(model.starts()[0])
        assert solution.diagnosis.rank  # the standard errors
    return solution


def run() -> Iterator[Finding]:
    files = {"multievent.cpp": Path(__file__).with_suffix(".cpp").read_text(encoding="utf-8")}
    results = []
    for number, (world, seed) in enumerate(product(WORLDS, SEEDS)):
        data = simlab.simulate(simlab.load_scenario(WORLDS[world]), seed).data
        seconds, solution = timed(partial(_search, data), repeats=3)
        nested, fit = timed(partial(simlab.fit, data, MODEL), repeats=1)
        results.append((world, seconds, nested, -2 * solution.loglik, fit.deviance))
        histories, counts = np.unique(data.sightings, axis=0, return_counts=True)
        rows = np.column_stack([counts, histories])
        files[f"histories{number}"] = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        files[f"start{number}"] = " ".join(map(str, solution.model.starts()[0]))
    table = pd.DataFrame(results, columns=["world", "ours", "nested", "deviance", "by default"])
    for engine in ENGINES:
        peer = run_r("TMB", f'engine <- "{engine}"; sets <- {len(table)}{PEER}', files)
        table[engine] = [peer[f"seconds{number}"] for number in table.index]
        table[f"{engine} deviance"] = [peer[f"deviance{number}"] for number in table.index]
    best = table[[f"{engine} deviance" for engine in ENGINES]].min(axis=1)

    for name, sets in table.groupby("world", sort=False):
        ours, what = sets["ours"].mean(), f"11 states, {name}"
        measured = f"{ours:.2f} s; {sets['nested'].mean():.1f} s from the 7 nested models too"
        yield Finding(f"{what}: one search", measured, "1 s", ours < 1)
        for engine in ENGINES:
            theirs = sets[engine].mean()
            measured = f"{theirs / ours:.1f} times ({theirs:.1f} s)"
            yield Finding(f"{what}: against TMB ({engine})", measured, "20", theirs >= 20 * ours)
        for column, whose in {"deviance": "one search", "by default": "the default fit"}.items():
            gaps = sets[column] - best[sets.index]
            measured, met = ", ".join(f"{gap:z.3f}" for gap in gaps), gaps.max() < 0.01
            yield Finding(f"{what}: deviances of {whose} less TMB's", measured, "under 0.01", met)


if __name__ == "__main__":
    main(run)
