"""Large-sample bias, which the explorer works out at every move of a slider."""

from collections.abc import Iterator
from functools import partial

import simlab
from benchmarks.harness import Finding, main, measured_process, timed

_UNKNOWN_AGES = """
import contextlib
from apps.cli.main import main
with contextlib.suppress(SystemExit):
    main(["bias", "unknown-ages"])
"""


def run() -> Iterator[Finding]:
    scenario = simlab.load_scenario("hunting")
    for what, parts in (("four limits", False), ("four limits, each bias split", True)):
        seconds, _ = timed(partial(simlab.bias, scenario, parts=parts), 21)
        measured = f"{seconds * 1000:.0f} ms"
        yield Finding(f"`bias` of `hunting`: {what}", measured, "under 100 ms", seconds < 0.1)
    measured_process(_UNKNOWN_AGES)  # which may have to compile
    seconds, megabytes = measured_process(_UNKNOWN_AGES)
    measured, met = f"{seconds:.1f} s, {megabytes:.0f} MB", seconds < 5 and megabytes < 500
    yield Finding("`simlab bias unknown-ages`, start-up included", measured, "5 s, 500 MB", met)


if __name__ == "__main__":
    main(run)
