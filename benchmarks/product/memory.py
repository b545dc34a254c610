"""Peak memory of a study's runner and of its workers, as the replicates grow tenfold."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Finding, Unavailable, main

# A small survey and one estimator, so that 10,000 replicates are soon done.
_STUDY = """
import resource, sys, simlab
scenario = simlab.load_scenario("hunting", {"survey.occasions": 10, "survey.releases": 100})
study = simlab.run_study(scenario, int(sys.argv[1]), estimators="conflated-cjs", out=sys.argv[2])
study.summary()
for whose in resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN:
    print(resource.getrusage(whose).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def _peaks(replicates: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _STUDY, str(replicates), folder]
        return list(map(float, subprocess.check_output(command, text=True).split()))


def run() -> Iterator[Finding]:
    if sys.platform == "win32":
        raise Unavailable("needs Linux or macOS")
    _peaks(1)  # compiling takes memory of its own
    for who, few, many in zip(
        ("runner", "largest worker"), _peaks(1000), _peaks(10_000), strict=True
    ):
        yield Finding(
            f"Peak memory of the {who}, 1,000 and 10,000 replicates",
            f"{few:.0f} MB and {many:.0f} MB",
            "within 10%",
            many < 1.1 * few,
        )


if __name__ == "__main__":
    main(run)
