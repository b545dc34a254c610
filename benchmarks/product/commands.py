"""Whole commands, start-up included: the smallest, and one with a million animals."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Finding, Unavailable, main, timed

_SIMLAB = [sys.executable, "-c", "from apps.cli.main import main; main()"]
_MILLION = """
import simlab
scenario = simlab.load_scenario("hunting", {"survey.releases": 41_667})
assert simlab.fit(simlab.simulate(scenario).data, "cause-specific-hmm").status == "ok"
"""


def run() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:

        def simlab(line: str) -> None:
            subprocess.run([*_SIMLAB, *line.split()], cwd=folder, check=True, capture_output=True)

        simlab("simulate hunting --set survey.releases=20 -o small.csv")
        for line, goal in {"--help": 0.5, "fit small.csv -e conflated-cjs": 2.5}.items():
            seconds, _ = timed(partial(simlab, line))
            yield Finding(f"`simlab {line}`", f"{seconds:.2f} s", f"{goal} s", seconds < goal)

    if sys.platform == "win32":
        raise Unavailable("peak memory needs Linux or macOS")
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, "-c", _MILLION]).pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    yield Finding(
        "A million animals simulated and fitted",
        f"{megabytes:.0f} MB, {time.perf_counter() - start:.1f} s",
        "under 1 GB",
        status == 0 and megabytes < 1000,
    )


if __name__ == "__main__":
    main(run)
