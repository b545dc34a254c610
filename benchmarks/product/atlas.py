"""The whole atlas as a user runs it, start-up included. Needs an idle machine."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.harness import Finding, main

COMMAND = [sys.executable, "-c", "from apps.cli.main import main; main()", "atlas", "--json"]


def run() -> Iterator[Finding]:
    subprocess.run([*COMMAND, "--replicates", "2"], check=True, capture_output=True)  # compiles
    start, used = time.perf_counter(), os.times().children_user
    cells = json.loads(subprocess.run(COMMAND, check=True, capture_output=True).stdout)
    seconds, used = time.perf_counter() - start, os.times().children_user - used
    threats = {cell["scenario"] for cell in cells if cell["kind"] != "None"}
    simulated = sum(cell["replicates"] > 0 for cell in cells)
    yield Finding(
        f"The atlas: {len(threats)} threats, {len(cells)} cells, {simulated} of them simulated",
        f"{seconds:.0f} s ({used:.0f} s of processor time)",
        "14 threats in 60 s",
        len(threats) >= 14 and seconds < 60,
    )


if __name__ == "__main__":
    main(run)
