"""How often the 95% interval for the rate holds the truth, when most ages are unknown.

In the scenario `unknown-ages`, a fifth of the newborns are marked and detection is 0.2.
"""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, main


def run() -> Iterator[Finding]:
    study = simlab.run_study("unknown-ages", 200, seed=1, jobs=0)
    for row in study.summary().to_dict("records"):
        measured = (
            f"{row['coverage']:.1%} (MCSE {row['coverage_mcse']:.1%}); mean {row['mean']:.3f} "
            f"for {row['truth']:g}, SD {row['empirical_se']:.3f}; {row['failed']} of 200 failed"
        )
        what = f"Coverage of the rate, {row['estimator']}"
        if row["estimator"] == "bayes-imputation":
            yield Finding(what, measured, "92% to 98%", 0.92 <= row["coverage"] <= 0.98)
        else:
            yield Finding(what, measured)


if __name__ == "__main__":
    main(run)
