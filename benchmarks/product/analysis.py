"""The whole of `simlab analyse` on real files, report included: time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import Finding, Unavailable, main, reference_file

_FILES = {
    "roe-deer.txt": (["--dead", "2=human", "--age", "0"], 10),
    "albatross-sightings.csv": (["--age", "Chick=0"], 30),
}


def _run(name: str, options: list[str]) -> tuple[float, float, str]:
    """Seconds, megabytes and the verdict, of a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "from apps.cli.main import main; main()", "analyse"]
        command += [str(reference_file(f"field/{name}")), *options, "--out", folder]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert process.stdout
        answer = process.stdout.read().decode().splitlines()[1]
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        return time.perf_counter() - start, peak, answer


def run() -> Iterator[Finding]:
    if sys.platform == "win32":
        raise Unavailable("needs Linux or macOS")
    for name, (options, goal) in _FILES.items():
        _run(name, options)  # so that the kernels are compiled
        seconds, peak, answer = _run(name, options)
        measured, met = f"{seconds:.1f} s, {peak:.0f} MB. {answer}", seconds < goal and peak < 1024
        yield Finding(f"simlab analyse {name}", measured, f"under {goal} s and 1 GB", met)


if __name__ == "__main__":
    main(run)
