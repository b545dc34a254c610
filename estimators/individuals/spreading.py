"""Spreads pieces of work over the cores, with ordinary threads and serial kernels.

The pieces and the order of their results never depend on the number of threads, and so neither
does any answer. NUMBA_NUM_THREADS sets that number. A study's workers have it at 1.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

import numba

Piece = TypeVar("Piece")
Result = TypeVar("Result")


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="simlab")


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def spread(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """`work` on each piece. The caller takes pieces too, so busy helpers never hold it up."""
    spare = numba.config.NUMBA_NUM_THREADS - 1
    waiting, results = iter(range(len(pieces))), {}

    def take_pieces() -> None:
        for number in waiting:
            results[number] = work(pieces[number])

    helping = [
        _helpers(spare).submit(copy_context().run, take_pieces)
        for _ in range(min(spare, len(pieces) - 1))
    ]
    take_pieces()
    for helper in helping:
        if not helper.cancel():
            helper.result()
    return [results[number] for number in range(len(pieces))]


def spread_sums(work: Callable[[Piece], Sequence[Any]], pieces: Sequence[Piece]) -> list[Any]:
    """`work` gives several values for each piece. These are their sums, taken in one order."""
    return [sum(others, first) for first, *others in zip(*spread(work, pieces), strict=True)]
