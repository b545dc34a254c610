"""Where replicates run: in this process, in workers on this computer, or on a Dask cluster."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

import simlab
from simlab.study.design import Point, is_installed
from simlab.study.worker import Crew, Job, Row, Work, draw
from simlab.support.errors import InputError

Pending = Future[tuple[list[Row], float]]
_PICKLING = threading.Lock()
_CLUSTER_CREW = Crew()


@dataclass(frozen=True)
class Venue:
    """A place to run replicates.

    Attributes:
        submit: Starts some work.
        capacity: How many such jobs should be under way at once.
        seconds: How long one should take.
    """

    submit: Callable[[Work], Pending]
    capacity: Callable[[], int]
    seconds: float


def open_venue(
    points: Sequence[Point], seed: int, jobs: int, scheduler: Any
) -> AbstractContextManager[Venue]:
    @lru_cache(maxsize=1)
    def pickled(point: int) -> bytes:
        return _pickled(points[point])

    version = simlab.__version__

    def job(work: Work) -> Job:
        return Job(work, pickled(work.point), seed, version)

    if scheduler is not None:
        return _on_cluster(scheduler, job)
    return _in_workers(jobs, job) if jobs else _in_process(points, seed)


def cores() -> int:
    """Those that this process may use, which under a batch system are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _in_process(points: Sequence[Point], seed: int) -> Iterator[Venue]:
    def submit(work: Work) -> Pending:
        start, point, rows = time.monotonic(), points[work.point], []
        for replicate in work.replicates:
            drawn = draw(point, seed, replicate)
            for label in work.labels:
                rows += [(replicate, label, *score) for score in work.task(point, drawn, label)]
        done: Pending = Future()
        done.set_result((rows, time.monotonic() - start))
        return done

    with threadpool_limits(1):
        yield Venue(submit, lambda: 1, 0.1)


@contextmanager
def _in_workers(jobs: int, job: Callable[[Work], Job]) -> Iterator[Venue]:
    crew, threads = Crew(jobs), ThreadPoolExecutor(jobs)
    try:
        yield Venue(lambda work: threads.submit(crew.run, job(work)), lambda: 2 * jobs, 0.2)
    finally:
        crew.close()
        threads.shutdown(cancel_futures=True)


@contextmanager
def _on_cluster(scheduler: Any, job: Callable[[Work], Job]) -> Iterator[Venue]:
    with ExitStack() as stack:
        client = scheduler
        if not hasattr(client, "get_executor"):
            client = stack.enter_context(_connect(scheduler))
        executor = client.get_executor(pure=False)

        @lru_cache(maxsize=1)
        def threads(_moment: int) -> int:
            return sum(client.nthreads().values())

        def capacity() -> int:
            # A backlog is what tells an adaptive cluster to grow.
            return 8 + 3 * threads(int(time.monotonic() / 2))

        if capacity() == 8:
            logging.getLogger("simlab").warning("The cluster has no workers yet. Waiting for some.")
        try:
            yield Venue(lambda work: executor.submit(_run_on_cluster, job(work)), capacity, 1.0)
        except InputError:
            raise
        except Exception as error:
            if client.status == "running" and not _is_dasks(error):
                raise
            raise InputError(
                f"The cluster failed: {type(error).__name__} {error}. Check that its scheduler "
                "runs and that simlab is installed on its workers, then start again."
            ) from error
        finally:
            with suppress(Exception):
                executor.shutdown(wait=False)
                if client.status == "running":
                    client.run(_leave_cluster, on_error="ignore", callback_timeout=10)


def _is_dasks(error: Exception) -> bool:
    return isinstance(error, OSError | ImportError) or type(error).__module__.startswith(
        ("distributed", "concurrent", "asyncio")
    )


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask: pip install "dask[distributed]"') from None
    remedy = "Give the address that it printed, as in tcp://127.0.0.1:8786."
    if not scheduler:  # Dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {remedy}")
    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}. {remedy}") from None


def _run_on_cluster(job: Job) -> tuple[list[Row], float]:
    return _CLUSTER_CREW.run(job)


def _leave_cluster() -> None:
    _CLUSTER_CREW.dismiss_idle()


def _pickled(point: Point) -> bytes:
    """The point, with the code of any estimator that workers cannot be trusted to have."""
    homes = {
        kind.__module__
        for method in point.estimators.values()
        for kind in type(method).__mro__
        if issubclass(kind, simlab.Estimator) and not is_installed(kind)
    }
    with _PICKLING, ExitStack() as stack:
        for name in (homes & set(sys.modules)) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return cloudpickle.dumps(point)
        except Exception as error:
            raise InputError(
                f"An estimator cannot be sent to workers: {error}. Open files, locks and the like "
                "inside `fit`, or run in this process with jobs=0 (--jobs 0)."
            ) from error
