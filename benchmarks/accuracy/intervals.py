"""Whether the rate's 95% interval holds the truth where the normal approximation fails.

Both cases are the scenario `hunting` with 60 releases a year. Beside each stands the coverage of
estimate ± 1.96 standard errors, with the onset or the boundary taken as known.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import simlab
from benchmarks.harness import Finding, main
from simlab.fitting.curves import Z

SURVEYS = 400
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "onset chosen from 0 to 12": (
        {"causes.natural": {"law": "gompertz", "onset": 6, "initial": 0.05, "rate": 0.25}},
        {"onset": list(range(13)), "recovery": 0.5},
    ),
    "recovery estimated": ({}, {}),
}


def run() -> Iterator[Finding]:
    for case, (world, options) in CASES.items():
        scenario = simlab.load_scenario("hunting", {"survey.releases": 60, **world})
        truth, rows = world.get("causes.natural", {"rate": 0.15})["rate"], []
        for replicate in range(SURVEYS):
            data = simlab.simulate(scenario, 1, replicate=replicate).data
            fit = naive = simlab.fit(data, "cause-specific-hmm", **options)
            if "onset" in options:
                naive = simlab.fit(data, fit.method, onset=fit.estimates["onset"].estimate)
            covered = fit.usable and fit.rate.lower <= truth <= fit.rate.upper
            normal = abs(naive.rate.estimate - truth) <= Z * naive.rate.se
            rows.append((covered, normal, fit.status == "boundary", fit.rate.estimate, fit.rate.se))
        covered, normal, on_boundary, estimates, errors = map(np.array, zip(*rows, strict=True))
        coverage = covered.mean()
        measured = (
            f"{coverage:.1%} of {SURVEYS} (MCSE {np.sqrt(covered.var() / SURVEYS):.1%}), against "
            f"{normal.mean():.1%} for the normal interval; {covered[on_boundary].sum()} of the "
            f"{on_boundary.sum()} fits on a boundary cover; mean SE {np.nanmean(errors):.3f} for "
            f"an SD of {estimates.std():.3f}"
        )
        yield Finding(f"Coverage of the rate, {case}", measured, "92% or more", coverage >= 0.92)


if __name__ == "__main__":
    main(run)
