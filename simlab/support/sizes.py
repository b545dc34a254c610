"""How large data may be, and the refusal of what is larger."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from simlab.support.errors import InputError

MAX_ANIMALS = 20_000_000
"""Animals with a row of their own. A row with a count stands for up to MAX_COUNT."""
MAX_COUNT = 1_000_000_000
MAX_OCCASIONS = 1_000
MAX_COLUMNS = 5_000
MAX_UNPACKED = 200 * 2**20
"""Bytes of a workbook or an R file once unpacked."""
MAX_SHEET_CELLS = 20_000_000
"""Cells from A1 to the last row and column of a sheet that hold something."""

_BYTES_A_SIGHTING = 4  # one for the sighting, the rest for working copies
_BYTES_AN_ANIMAL = 200
_ASSUMED_MEMORY = 8 * 2**30


def check_size(animals: float, occasions: int, *, what: str = "These data") -> None:
    """Refuse data that are past the stated limits, or would not fit in memory."""
    if occasions > MAX_OCCASIONS:
        raise InputError(
            f"{what}: {occasions:,} occasions are past the limit of {MAX_OCCASIONS:,}. "
            "Pool occasions, or take a shorter period."
        )
    if animals > MAX_ANIMALS:
        raise InputError(
            f"{what}: {animals:,.0f} animals are past the limit of {MAX_ANIMALS:,}. Take fewer."
        )
    check_memory(
        animals * (occasions * _BYTES_A_SIGHTING + _BYTES_AN_ANIMAL),
        f"{what}: {animals:,.0f} animals on {occasions:,} occasions",
    )


def check_unpacked(size: int, what: str) -> None:
    """Refuse a packed file that would unpack to more bytes than the limit."""
    if size > MAX_UNPACKED:
        raise InputError(
            f"{what}: it unpacks to more than the limit of {MAX_UNPACKED // 2**20} MB. "
            "Save the table as CSV, which may be larger."
        )


def check_memory(needed: float, what: str) -> None:
    """Refuse work that needs more bytes than this computer has."""
    if needed > memory():
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GB of memory, and this computer has "
            f"{memory() / 2**30:,.1f} GB. Take fewer animals or occasions."
        )


@cache
def memory() -> int:
    """The computer's memory in bytes, or the container's share of it."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 or _ASSUMED_MEMORY
    sizes = []
    with suppress(OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(sizes, default=_ASSUMED_MEMORY)
