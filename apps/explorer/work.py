"""All computing is done here, in worker processes, so that one visitor cannot stall the others.

Work runs in a quick lane (sliders) or a slow one (uploads, samples, studies). A visitor has one
piece of work under way at a time, which is stopped at its lane's time limit.
"""

import hashlib
import logging
import os
import pickle
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar

from simlab.study.design import reason
from simlab.study.venues import cores
from simlab.study.worker import Clock, Lost, Worker, listen, send
from simlab.support.errors import InputError

Result = TypeVar("Result")

_WORKER_MEMORY = 3 * 2**30
_ELSEWHERE = "Try something smaller, or run it from the command line, which has no such limit."


class Lane:
    """Until it is opened, a lane works in this process and has no time limit."""

    def __init__(self, size: int, seconds: float, niceness: int = 0) -> None:
        self.size, self.seconds, self.niceness = size, seconds, niceness
        self._threads = ThreadPoolExecutor(size)
        self._idle: SimpleQueue[Worker | None] | None = None

    def open(self, warm_up: Callable[[], object] | None = None) -> None:
        """Workers start when first needed, or now if they have something to warm up on."""
        self._idle = SimpleQueue()
        for _ in range(self.size):
            self._idle.put(None)
            if warm_up:
                self.submit(pickle.dumps((warm_up, ())))

    def submit(self, call: bytes) -> Future[bytes]:
        return self._threads.submit(self._run, call)

    def _run(self, call: bytes) -> bytes:
        if self._idle is None:
            return _answer(call)
        worker: Worker | None = self._idle.get() or Worker(__name__)
        assert worker
        try:
            return worker.ask((call, self.niceness), self.seconds)
        except (Empty, Lost) as error:
            worker.end()
            worker = None
            late = f"This took over {self.seconds:g} seconds, the most that one click may."
            lost = "This ended the process that worked on it, most likely for want of memory."
            why = late if isinstance(error, Empty) else lost
            raise InputError(f"{why} {_ELSEWHERE}") from None
        finally:
            self._idle.put(worker)


QUICK = Lane(min(max(cores(), 2), 4), seconds=15)
SLOW = Lane(2, seconds=180, niceness=5)


class Cache:
    """Answers, and work under way so that a class asking one question waits for one answer."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self.bytes = most_bytes, 0
        self._lock = threading.RLock()
        self._running: dict[bytes, Future[bytes]] = {}
        self._answers: OrderedDict[bytes, bytes] = OrderedDict()

    def find(self, key: bytes) -> bytes | None:
        with self._lock:
            if key in self._answers:
                self._answers.move_to_end(key)
            return self._answers.get(key)

    def start(self, key: bytes, submit: Callable[[], Future[bytes]]) -> Future[bytes]:
        with self._lock:
            future = self._running.get(key)
            if future is None:
                future = self._running[key] = submit()
                future.add_done_callback(lambda done: self._keep(key, done))
            return future

    def _keep(self, key: bytes, done: Future[bytes]) -> None:
        with self._lock:
            del self._running[key]
            if done.cancelled() or done.exception() or key in self._answers:
                return
            self._answers[key] = done.result()
            self.bytes += len(self._answers[key])
            while self.bytes > self.most_bytes:
                self.bytes -= len(self._answers.popitem(last=False)[1])


_SHARED = Cache(128 * 2**20)


@dataclass
class Visitor:
    """One browser tab. `private` holds whatever was worked out from its uploads."""

    private: Cache = field(default_factory=lambda: Cache(16 * 2**20))
    latest: Future[bytes] | None = None

    def forget(self) -> None:
        self.private = Cache(self.private.most_bytes)

    def ask(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        lane: Lane = QUICK,
        private: bool = False,
        still_wanted: Callable[[], object] = lambda: None,
    ) -> Result:
        """What the function returns. `still_wanted` is called during a wait, and may raise."""
        call = pickle.dumps((function, arguments))
        key, cache = hashlib.sha256(call).digest(), self.private if private else _SHARED
        answer = cache.find(key)
        while answer is None:
            while self.latest and wait([self.latest], 0.1).not_done and not self.latest.cancelled():
                still_wanted()
            future = self.latest = cache.start(key, lambda: lane.submit(call))
            try:
                with suppress(CancelledError):  # by another visitor, who had asked the same
                    while answer is None:
                        with suppress(TimeoutError):
                            answer = future.result(0.1)
                        still_wanted()
            finally:
                future.cancel()  # no effect once it has begun
        result = pickle.loads(answer)
        if isinstance(result, Exception):
            raise result
        return result


def _answer(call: bytes) -> bytes:
    function, arguments = pickle.loads(call)
    try:
        return pickle.dumps(function(*arguments))
    except InputError as error:
        return pickle.dumps(error)
    except MemoryError:
        return pickle.dumps(InputError(f"This needed too much memory. {_ELSEWHERE}"))
    except Exception as error:
        logging.getLogger("simlab").exception("The explorer met a fault.")
        return pickle.dumps(RuntimeError(reason(error)))


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """The life of a worker process. It ends with the server, even in the middle of its work."""
    inbox, clock = listen(requests, at_end=lambda: os._exit(0)), Clock(replies)
    if sys.platform == "linux":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (_WORKER_MEMORY, _WORKER_MEMORY))
    while True:
        call, niceness = inbox.get()
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, 0, max(niceness, os.nice(0)))
        pickle.loads(call)  # imports are not timed
        clock.shift(+1)
        answer = _answer(call)
        clock.level = 0
        send(replies, ("scores", answer))
