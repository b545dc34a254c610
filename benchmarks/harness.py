"""What the benchmarks share: timing, calling a peer in R, and one form of report.

A benchmark is a module with a function `run()` that yields `Finding`s.
"""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


class Unavailable(Exception):
    """A peer or a data file that the benchmark needs is not here."""


@dataclass(frozen=True)
class Finding:
    """One measured figure. `met` says whether it reaches its `goal`, if it has one."""

    what: str
    measured: str
    goal: str = ""
    met: bool | np.bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: ""}[
            None if self.met is None else bool(self.met)
        ]
        return f"| {self.what} | {self.measured} | {self.goal} | {verdict} |"


def timed(work: Callable[[], Result], repeats: int = 5) -> tuple[float, Result]:
    """The median of the seconds that `work` takes once warm, and its result."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def measured_process(script: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh Python that runs this script."""
    if not sys.platform.startswith("linux"):
        raise Unavailable("peak memory needs Linux")
    # The peak that the system reports for a child would count what its parent held at the time.
    script += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    return time.perf_counter() - start, int(printed.split()[-1]) * 1024 / 1e6


def reference_file(name: str) -> Path:
    if not (REFERENCE_DATA / name).is_file():
        raise Unavailable(f"needs ../shared/data/{name}, beside the checkout")
    return REFERENCE_DATA / name


def run_r(package: str, script: str, files: Mapping[str, str] | None = None) -> dict[str, float]:
    """Run an R script beside these text files, and gather what it gives to `report(name=value)`."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        raise Unavailable(f"needs R with the package {package}")
    prelude = (
        f"suppressMessages(library({package}))\n"
        'report <- function(...) { x <- c(...); cat(sprintf("\\n@ %s %.12g\\n", names(x), x)) }\n'
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {**(files or {}), "peer.R": prelude + script}.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        done = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{package} failed:\n{done.stderr[-2000:]}")
    lines = (line.split() for line in done.stdout.splitlines())
    return {line[1]: float(line[2]) for line in lines if line[:1] == ["@"]}


def main(*benchmarks: Callable[[], Iterable[Finding]]) -> None:
    """Run benchmarks and print a Markdown table. The exit status is 1 if a goal was missed."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | Measured | Goal | |\n|---|---|---|---|", flush=True)
    missed = False
    for run in benchmarks:
        try:
            for finding in run():
                print(finding, flush=True)
                missed |= finding.met is not None and not finding.met
        except Unavailable as reason:
            print(Finding(run.__module__.rpartition(".")[2], f"skipped: {reason}"), flush=True)
    raise SystemExit(int(missed))
