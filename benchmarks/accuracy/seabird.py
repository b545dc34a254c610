"""Bias and coverage of the rate when birds recruit late and skip more years with age.

The scenario `seabird` is surveyed 200 times. Models with one live state should miss the truth, and
`multistate-hmm` should cover it 95% of the time.
"""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, main

SURVEYS = 200


def run() -> Iterator[Finding]:
    scenario = simlab.load_scenario("seabird")
    study = simlab.run_study(scenario, SURVEYS, seed=1)
    for row in study.summary().to_dict("records"):
        measured = (
            f"mean {row['mean']:.4f} for {row['truth']:g}, SD {row['empirical_se']:.4f}; coverage "
            f"{row['coverage']:.1%} (MCSE {row['coverage_mcse']:.1%}); {row['failed']} failed"
        )
        what = f"Seabird, {row['estimator']}"
        if scenario.threat and row["estimator"] == scenario.threat.cure:
            yield Finding(what, measured, "92% to 98%", 0.92 <= row["coverage"] <= 0.98)
        else:
            is_biased = abs(row["mean"] - row["truth"]) > 4 * row["empirical_se"] / SURVEYS**0.5
            yield Finding(what, measured, "biased", is_biased)


if __name__ == "__main__":
    main(run)
