"""The whole simulation study of Péron et al. (2010), whose 1,200 fits took them over 30 days."""

import time
from collections.abc import Iterator

from apps.papers.frame import Run
from apps.papers.peron_2010.appendix_s2 import sections
from benchmarks.harness import Finding, main


def run() -> Iterator[Finding]:
    start = time.perf_counter()
    with Run(full=True, jobs=2) as whole:
        list(sections(whole))
    minutes = (time.perf_counter() - start) / 60
    yield Finding(
        "Péron's appendix S2 in two workers", f"{minutes:.1f} min", "15 min", minutes < 15
    )


if __name__ == "__main__":
    main(run)
