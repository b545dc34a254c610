"""How a fit with each animal's own body mass grows with the animals, in time and in memory."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from unittest.mock import patch

import numba

import simlab
from benchmarks.harness import Finding, main, measured_process, timed
from benchmarks.peers._weighed import GOMPERTZ_WITH_MASS, weighed

_LARGEST = """
import simlab
from benchmarks.peers._weighed import GOMPERTZ_WITH_MASS, weighed
fit = simlab.fit(weighed(200_000), "conflated-cjs", mortality=GOMPERTZ_WITH_MASS)
assert fit.status == "ok" and not fit.misfit
"""


def run() -> Iterator[Finding]:
    seconds = {}
    for animals in (2000, 20_000, 200_000):
        work = partial(simlab.fit, weighed(animals), "conflated-cjs", mortality=GOMPERTZ_WITH_MASS)
        seconds[animals], fit = timed(work, repeats=3)
        yield Finding(f"Gompertz with mass, {animals:,} animals", f"{seconds[animals]:.3f} s")
    for few, many in pairwise(seconds):
        ratio = seconds[many] / seconds[few]
        yield Finding(f"{many:,} animals against {few:,}", f"{ratio:.1f} times", "12", ratio <= 12)

    with patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        alone, again = timed(work, repeats=1)
    same = again.deviance == fit.deviance and again.rate == fit.rate
    measured = f"{alone:.3f} s; {'the same to the last bit' if same else 'another answer'}"
    yield Finding("The largest on one thread", measured, "the same answer", same)

    _, megabytes = measured_process(_LARGEST)
    what = "200,000 animals simulated, fitted and checked for misfit"
    yield Finding(what, f"{megabytes:.0f} MB", "under 1 GB", megabytes < 1000)


if __name__ == "__main__":
    main(run)
