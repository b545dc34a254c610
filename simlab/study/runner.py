"""Monte Carlo studies: simulate, fit and score, many times over."""

import logging
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from simlab.study.design import Design, Methods, Plugins, Point, Source, check_count, design_of
from simlab.study.measures import summarise
from simlab.study.result import Study
from simlab.study.saved.manifest import Manifest
from simlab.study.saved.store import Store, has_results, open_store
from simlab.study.venues import Pending, Venue, cores, open_venue
from simlab.study.worker import REFUSED, Work, object_to
from simlab.support.errors import InputError
from simlab.support.safe_files import as_path
from simlab.support.settings import is_number
from simlab.support.sizes import check_size, memory

Progress = Callable[[int, int], object]
Trials = Callable[[Sequence[Point], int], pd.DataFrame]
"""Runs so many replicates at each of these points, and gives a row for each estimate."""

_REPLICATES = 200
MOST_REPLICATES = 100_000
LEAST_ERROR = 1e-6
"""The smallest standard error that may be asked for: about the accuracy of a fit."""
_MOST_ESTIMATES = 50_000_000
_TIMEOUT = 600.0
_STEP = 50
"""A study that runs to a Monte Carlo error looks at it after multiples of this many replicates."""
_HEAD_START = 30.0
"""Seconds for which the first replicate may run alone, so that one worker compiles for all."""
_TRIAL_SECONDS = 3.0
"""Wrong options are found before a search begins, so a trial fit need not be seen to its end."""
_TRIAL_REPLICATES = 5
_WORKER_BYTES = 2**27


def run_study(
    scenario: Source,
    replicates: int | None = None,
    *,
    seed: int = 1,
    estimators: Methods | None = None,
    plugins: Plugins = (),
    out: str | os.PathLike[str] | None = None,
    mcse: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = _TIMEOUT,
    progress: Progress | None = None,
) -> Study:
    """Score estimators on simulated surveys. Results depend on the seed and the replicate alone.

    Args:
        replicates: At each point of the sweep. Default 200; with `mcse` a ceiling, default 100,000.
        estimators: Names, classes or objects, in a list or by label, in place of the scenario's.
        plugins: Estimator classes that the scenario may name. Any that it does not are added.
        out: A folder to save results in as they come. A later call goes on from what it holds.
        mcse: Run until the Monte Carlo error of every bias in the first estimand is this small.
        jobs: Worker processes; default one a core. 0 runs in this process, with no timeout.
        scheduler: A Dask client, or its scheduler's address, in place of `jobs`.
        timeout: Seconds after which a fit counts as failed. Those in `out` that were given fewer
            are tried again.
        progress: Called with the replicates done and wanted, over all points.
    """
    if replicates is None:
        replicates = _REPLICATES if mcse is None else MOST_REPLICATES
    check_count("replicates", replicates, least=1)
    check_count("seed", seed, least=0)
    if jobs is not None and scheduler is not None:
        raise InputError("Give jobs or a scheduler, not both: a cluster has its own workers.")
    jobs = cores() if jobs is None else jobs
    check_count("jobs", jobs, least=0)
    if mcse is not None and not (is_number(mcse) and mcse >= LEAST_ERROR):
        raise InputError(f"mcse = {mcse!r}: give a number of {LEAST_ERROR:f} or more, as in 0.001.")
    if timeout is not None and not (is_number(timeout) and timeout > 0):
        raise InputError(f"timeout = {timeout!r}: give a number above 0.")
    timeout = None if timeout is None or timeout > 1e6 else timeout  # more than a lock can wait
    design = design_of(scenario, estimators, plugins)
    wanted = replicates if mcse is None else min(_STEP, replicates)
    _check_sizes(design, replicates if replicates > MOST_REPLICATES else wanted, scheduler is None)
    jobs = min(jobs, replicates * len(design.points))
    if scheduler is None:
        _check_jobs(jobs)

    folder = None if out is None else as_path(out)
    with ExitStack() as stack:
        venue = cache(lambda: stack.enter_context(open_venue(design.points, seed, jobs, scheduler)))
        if not has_results(folder):
            design.refuse_misuse(partial(_objection, venue, timeout))
        manifest, store = stack.enter_context(open_store(Manifest.of(design, seed), folder))
        while True:
            queue = deque(_lacking(store, design, wanted, timeout))
            _complete(store, queue, wanted * len(design.points), venue, progress or _unwatched)
            rows = store.read()
            rows = rows[rows["replicate"] < wanted]
            needed = wanted if mcse is None else _needed(rows, design, wanted, mcse)
            if min(needed, replicates) == wanted:
                break
            wanted = min(needed, replicates)
    if needed > wanted:
        logging.getLogger("simlab").warning(
            f"The Monte Carlo error is still above {mcse:g} after {wanted:,} replicates, the most "
            "allowed."
        )
    return Study(manifest, rows, folder, design)


@contextmanager
def open_trials(seed: int, jobs: int | None) -> Iterator[Trials]:
    """Small unsaved studies, one after another, that share workers. None start until needed."""
    jobs = cores() if jobs is None else jobs
    check_count("seed", seed, least=0)
    check_count("jobs", jobs, least=0)
    _check_jobs(jobs)
    known: list[Point] = []
    with ExitStack() as stack:
        venue = cache(lambda: stack.enter_context(open_venue(known, seed, jobs, None)))

        def trials(points: Sequence[Point], replicates: int) -> pd.DataFrame:
            first, store = len(known), Store()
            known.extend(points)
            queue = deque(
                Work(number, tuple(point.estimators), range(replicates), _TIMEOUT)
                for number, point in enumerate(points, start=first)
            )
            _complete(store, queue, len(points) * replicates, venue, _unwatched)
            return store.read().assign(point=lambda rows: rows["point"] - first)

        yield trials


def _check_jobs(jobs: int) -> None:
    if jobs * _WORKER_BYTES > memory():
        raise InputError(
            f"jobs: this computer's memory holds at most {memory() // _WORKER_BYTES} workers. "
            "Ask for fewer."
        )


def _check_sizes(design: Design, replicates: int, locally: bool) -> None:
    """Refuse at once what would fail hours in. An impossible estimand is found out here too."""
    rows = 0
    for point in design.points:
        survey = point.scenario.survey
        if locally and survey.releases:
            check_size(survey.batches()[2].sum(), survey.occasions, what="This scenario")
        rows += len(point.estimators) * sum(len(estimand.truths) for estimand in point.estimands)
    if rows * replicates > _MOST_ESTIMATES:
        raise InputError(
            f"replicates = {replicates:,}: that makes {rows * replicates:,} estimates, and a study "
            f"holds at most {_MOST_ESTIMATES:,}. Take fewer replicates, estimands or points."
        )


def _objection(
    venue: Callable[[], Venue], timeout: float | None, point: int, label: str
) -> str | None:
    """What an estimator says of its options, if it says so on each of the first replicates."""
    seconds = min(timeout or math.inf, _TRIAL_SECONDS)
    for replicate in range(_TRIAL_REPLICATES):
        rows, _ = venue().submit(Work(point, (label,), [replicate], seconds, object_to)).result()
        *_, status, note = rows[0] if rows else (None, None)
        if status != REFUSED:
            return None
    return note


def _lacking(store: Store, design: Design, wanted: int, timeout: float | None) -> Iterator[Work]:
    """Of the first `wanted` replicates: those not yet run, then the fits that now have longer."""
    lacking = np.ones((len(design.points), wanted), bool)
    saved = store.replicates().query("replicate < @wanted")
    lacking[saved["point"], saved["replicate"]] = False
    for point, row in enumerate(lacking):
        if row.any():
            labels = tuple(design.points[point].estimators)
            yield Work(point, labels, np.flatnonzero(row).tolist(), timeout)
    late = store.timed_out(before=timeout or math.inf)
    for _, fits in late[late["replicate"] < wanted].groupby(["point", "replicate"]):
        point, replicate = map(int, fits[["point", "replicate"]].iloc[0])
        yield Work(point, tuple(fits["estimator"]), [replicate], timeout)


def _complete(
    store: Store, queue: deque[Work], total: int, open_it: Callable[[], Venue], progress: Progress
) -> None:
    """Do the work, in pieces of a size that suits the venue, and save it."""
    done = total - sum(len(work.replicates) for work in queue)
    progress(done, total)
    if not queue:
        return
    venue, size = open_it(), 1
    running: dict[Pending, Work] = {}
    alone_until = time.monotonic() + _HEAD_START
    while queue or running:
        while queue and len(running) < (venue.capacity() if time.monotonic() > alone_until else 1):
            work = queue.popleft()
            if len(work.replicates) > size:
                queue.appendleft(replace(work, replicates=work.replicates[size:]))
                work = replace(work, replicates=work.replicates[:size])
            running[venue.submit(work)] = work
        for finished in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            work = running.pop(finished)
            rows, seconds = finished.result()
            store.add(work.point, rows)
            count = len(work.replicates)
            size = max(1, min(int(venue.seconds * count / max(seconds, 1e-6)), 2 * size))
            done, alone_until = done + count, 0.0
            progress(done, total)
        store.save_if_due()
    store.save()


def _unwatched(done: int, total: int) -> None:
    """The progress of a run that nobody asked about."""


def _needed(rows: pd.DataFrame, design: Design, replicates: int, mcse: float) -> int:
    """How many replicates to look at next; as many as now if the error is small enough."""
    first = {name for point in design.points for name in point.estimands[0].truths}
    worst = summarise(rows[rows["estimand"].isin(first)])["bias_mcse"].max()
    if not worst > mcse:
        return replicates
    # A few wild estimates can overstate the need, so the study at most doubles between looks.
    needed = replicates * min(worst / mcse, 2**0.5) ** 2
    return max(_STEP * math.ceil(needed / _STEP - 1e-9), replicates + 1)
