"""Large-sample bias, which the explorer works out at every move of a slider."""

from collections.abc import Iterator
from functools import partial

import simlab
from benchmarks.harness import Finding, main, timed


def run() -> Iterator[Finding]:
    scenario = simlab.load_scenario("hunting")
    for what, parts in (("four limits", False), ("four limits, each bias split", True)):
        seconds, _ = timed(partial(simlab.bias, scenario, parts=parts), 21)
        measured = f"{seconds * 1000:.0f} ms"
        yield Finding(f"`bias` of `hunting`: {what}", measured, "under 100 ms", seconds < 0.1)


if __name__ == "__main__":
    main(run)
