"""Do plans for small surveys hold? Each is judged on surveys that its own check never saw."""

from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, main

KNOWN = {"use": "cause-specific-hmm", "recovery": 0.5}
WANTED = 0.053
REPLICATES = 1000


def run() -> Iterator[Finding]:
    for what, replicates in (("from theory alone", 0), ("checked by simulation", None)):
        plan = simlab.plan(
            "hunting", se=WANTED, occasions=25, estimators=KNOWN, replicates=replicates
        ).iloc[0]
        scenario = simlab.load_scenario("hunting", {"survey.releases": int(plan["releases"])})
        found = simlab.run_study(scenario, REPLICATES, seed=2, estimators=KNOWN).summary().iloc[0]
        spread, checked = found["empirical_se"], replicates is None
        yield Finding(
            f"A plan for an SE of {WANTED} in `hunting`, recovery known, {what}",
            f"{plan['releases']:.0f} animals a year; SD {spread:.3f} in {REPLICATES:,} new surveys",
            "Within a tenth of the wish, or below it" if checked else "",
            spread <= 1.1 * WANTED if checked else None,
        )


if __name__ == "__main__":
    main(run)
