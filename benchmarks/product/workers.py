"""Two workers against one, from start to end of a study. Needs an idle machine."""

import time
from collections.abc import Iterator

import simlab
from benchmarks.harness import Finding, Unavailable, main
from simlab.study.venues import cores

REPLICATES = 800


def run() -> Iterator[Finding]:
    if cores() < 2:
        raise Unavailable("needs two cores")
    simlab.run_study("hunting", 1, jobs=0)  # compiles
    seconds, tables = [], []
    for jobs in (1, 2):
        start = time.perf_counter()
        tables.append(simlab.run_study("hunting", REPLICATES, jobs=jobs).estimates())
        seconds.append(time.perf_counter() - start)
    ratio, same = seconds[0] / seconds[1], tables[0].equals(tables[1])
    yield Finding(
        f"Two workers against one, {REPLICATES} replicates of `hunting`",
        f"{ratio:.2f} times ({seconds[1]:.0f} s against {seconds[0]:.0f} s)"
        + ("" if same else ", but the tables differ"),
        "1.7 times",
        ratio >= 1.7 and same,
    )


if __name__ == "__main__":
    main(run)
