"""Fits in processes of their own, so that an estimator that hangs or crashes costs one row.

A worker is a fresh Python that reads requests from a pipe. It never imports the user's script,
needs no shared disk, can be started from a Dask worker, and ends when its pipe closes.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import IO, Any

from numba.core import event

import simlab
from simlab.simulation.run import Simulation, simulate
from simlab.study.design import Misuse, Point, Score, attempt, failure, reason
from simlab.support.errors import InputError

Row = tuple[Any, ...]
"""Replicate, estimator, and the fields of a `Score`."""

TOO_SLOW = "No answer within the timeout of "
"""Opens the note of a fit that was given up. Saved studies are searched for these very words."""
REFUSED = "refused"
"""The status that only `object_to` gives."""

# The pipes are taken before anything can print: all other output goes to standard error.
_START = """
import importlib, json, os, sys
pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.stdout, sys.path[:] = sys.stderr, json.loads(sys.argv.pop())
importlib.import_module(sys.argv.pop()).serve(*pipes)
"""
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREADS} | {"VECLIB_MAXIMUM_THREADS": "1"}


def draw(point: Point, seed: int, replicate: int) -> Simulation | str:
    """A replicate, or why there is none: a population may die out."""
    try:
        return simulate(point.scenario, seed, replicate=replicate)
    except InputError as error:
        return f"No data: {error}"


def judge(point: Point, drawn: Simulation | str, label: str) -> list[Score]:
    if isinstance(drawn, str):
        return point.score(failure(drawn))
    return point.score(attempt(point.estimators[label], drawn.data), drawn)


def object_to(point: Point, drawn: Simulation | str, label: str) -> list[Score]:
    """In place of `judge`: scores only if the estimator's options are at fault."""
    result = None if isinstance(drawn, str) else attempt(point.estimators[label], drawn.data)
    scores = point.score(result) if isinstance(result, Misuse) else []
    return [score._replace(status=REFUSED) for score in scores]


@dataclass(frozen=True)
class Work:
    """Some replicates at one point of the grid, for the estimators with these labels."""

    point: int
    labels: tuple[str, ...]
    replicates: Sequence[int]
    timeout: float | None
    task: Callable[[Point, Simulation | str, str], list[Score]] = judge


@dataclass(frozen=True)
class Job:
    """Work with all that another machine needs for it. The point comes pickled."""

    work: Work
    point: bytes
    seed: int
    version: str


class Lost(Exception):
    """The worker died, while it was `fitting` or before."""

    def __init__(self, status: int, fitting: bool) -> None:
        self.status, self.fitting = status, fitting


class Worker:
    """A process that runs the function `serve` of the module `server`."""

    def __init__(self, server: str = __name__) -> None:
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, server, json.dumps(list(map(str, sys.path)))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                # Ctrl-C is for the runner alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise InputError(
                f"A worker could not be started from {sys.executable}: {error.strerror}. Use fewer "
                "jobs, or run in this process with jobs=0 (--jobs 0)."
            ) from None
        self.replies = listen(self.process.stdout, at_end=lambda: None)

    def ask(self, request: tuple[Any, ...], timeout: float | None) -> Any:
        """Only the fit is timed: not starting, simulating or compiling."""
        with suppress(OSError, ValueError):  # a dead worker is found out below
            send(self.process.stdin, request)
        fitting = False
        while True:
            kind, content = self.replies.get(timeout=timeout if fitting else None)
            if kind == "scores":
                return content
            if kind == "error":
                raise InputError(content)
            if kind == "end":
                self.process.kill()
                raise Lost(self.process.wait(), fitting)
            fitting = content

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()  # type: ignore[union-attr]


class Crew:
    """Workers, as many as there are threads that want one."""

    def __init__(self, ready: int = 0) -> None:
        self._lock = threading.Lock()
        self._idle = [Worker() for _ in range(ready)]
        self._busy: set[Worker] = set()
        self._closed = False

    def run(self, job: Job) -> tuple[list[Row], float]:
        """The job's rows, and the seconds that they took."""
        start = time.monotonic()
        rows = [
            (replicate, label, *score)
            for replicate in job.work.replicates
            for label in job.work.labels
            for score in self._fit(job, replicate, label)
        ]
        return rows, time.monotonic() - start

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Work other than a study's. The function must be a module's, or a `partial` of one."""
        with self._worker() as worker:
            return worker.ask((function, argument), None)

    def dismiss_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
        self.dismiss_idle()

    def _fit(self, job: Job, replicate: int, label: str) -> list[Score]:
        # A death is put down to the estimator only if it repeats: anything may kill a worker once.
        for _ in range(2):
            try:
                with self._worker() as worker:
                    request = (job.point, job.version, job.seed, replicate, label, job.work.task)
                    return worker.ask(request, job.work.timeout)
            except Empty:
                why = f"{TOO_SLOW}{job.work.timeout:g} seconds. A longer one will try it again."
                break
            except Lost as lost:
                why, blamed = f"Its process died (exit status {lost.status}).", lost.fitting
        else:
            if self._closed or not blamed:
                raise InputError(
                    f"A worker could not start on replicate {replicate}. {why} If memory is "
                    "short, use fewer jobs."
                )
        return pickle.loads(job.point).score(failure(why))

    @contextmanager
    def _worker(self) -> Iterator[Worker]:
        with self._lock:
            if self._closed:
                raise InputError("The study was stopped.")
            worker = self._idle.pop() if self._idle else Worker()
            self._busy.add(worker)
        sound = False
        try:
            yield worker
            sound = True
        finally:
            with self._lock:
                self._busy.remove(worker)
                if sound and not self._closed:
                    self._idle.append(worker)
                else:
                    worker.end()


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """The life of a worker process."""
    # Listening on a thread, the worker ends with its runner even in the middle of a fit.
    inbox = listen(requests, at_end=lambda: os._exit(0))
    clock = Clock(replies)
    while True:
        request = inbox.get()
        if callable(request[0]):  # from `Crew.call`
            try:
                send(replies, ("scores", request[0](request[1])))
            except Exception as error:
                send(replies, ("error", f"A worker failed: {reason(error)}"))
            continue
        pickled, version, seed, replicate, label, task = request
        try:
            point, drawn = _prepared(pickled, version, seed, replicate)
        except Exception as error:
            send(replies, ("error", f"A worker could not set up the study: {reason(error)}"))
            continue
        clock.shift(+1)
        scores = task(point, drawn, label)
        clock.level = 0
        send(replies, ("scores", scores))


class Clock(event.Listener):
    """Tells the runner when a fit is under way, and stops the clock while numba compiles."""

    def __init__(self, replies: IO[bytes]) -> None:
        self.replies, self.level = replies, 0
        event.register("numba:compiler_lock", self)

    def shift(self, by: int) -> None:
        self.level += by
        if 1 in (self.level, self.level - by):
            send(self.replies, ("fitting", self.level == 1))

    def on_start(self, _: Any) -> None:
        self.shift(-1)

    def on_end(self, _: Any) -> None:
        self.shift(+1)


@lru_cache(maxsize=1)
def _prepared(
    pickled: bytes, version: str, seed: int, replicate: int
) -> tuple[Point, Simulation | str]:
    point = _unpickled(pickled, version)
    return point, draw(point, seed, replicate)


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes, version: str) -> Point:
    if version != simlab.__version__:
        raise InputError(f"it has simlab {simlab.__version__}. Install {version} there too.")
    return pickle.loads(pickled)


def send(pipe: Any, message: tuple[Any, ...]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def listen(pipe: Any, at_end: Callable[[], object]) -> SimpleQueue[Any]:
    messages: SimpleQueue[Any] = SimpleQueue()

    def read() -> None:
        with suppress(Exception), pipe:
            while True:
                messages.put(pickle.load(pipe))
        at_end()
        messages.put(("end", None))

    threading.Thread(target=read, daemon=True).start()
    return messages
