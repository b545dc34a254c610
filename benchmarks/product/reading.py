"""How the time and memory of reading grow with the rows, beside pandas reading the same bytes.

pandas only cuts the text into cells, so it is the floor, not a rival. Each reading runs in a fresh
process, whose peak memory is counted from what it held after its imports (Linux only).
"""

import re
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Finding, main
from simlab.data.capture import CaptureData
from simlab.files.reading import read
from simlab.files.writing import write

ROWS, OCCASIONS = 100_000, 25
LAYOUTS = ("simlab", "inp", "headed", "ch", "basta", "census", "long")
FEWER_ROWS = 20_000
OTHER_SOURCES = ("two files", "lifespans", "EURING", "SQLite", "Parquet", "R", "xlsx")
_EURING = "ZZA|A0|{:.>10}|0|4|ZZ|01860|01860|N|0|M|U|F|F|4|4|U|--|--|-|{:%d%m%Y}|0|----|ZZ01|"
_EURING += "+510000+0040000|0|8|20|0|4|00000|000|00000\n"


def encounters(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    days = np.datetime64("1990-01-01") + random.integers(0, 365 * OCCASIONS, rows)
    return pd.DataFrame({"ring": random.integers(0, rows // 4, rows), "date": days.astype(str)})


def make_other(folder: Path, source: str, rows: int) -> list[Path]:
    table, path = encounters(rows), folder / "data"
    if source == "two files":
        table[::2].to_csv(path, index=False)
        table[1::2].to_csv(folder / "more", index=False)
        return [path, folder / "more"]
    if source == "lifespans":
        lives = pd.DataFrame({"birth date": table["date"], "lifespan": table["ring"] % 20 + 1})
        lives.to_csv(path, index=False)
    elif source == "EURING":
        path.write_text("".join(map(_EURING.format, table["ring"], pd.to_datetime(table["date"]))))
    elif source == "SQLite":
        with closing(sqlite3.connect(path)) as database:
            table.to_sql("captures", database, index=False)
    elif source == "Parquet":
        table.to_parquet(path)
    elif source == "R":
        import rdata

        rdata.write_rds(path, table.astype({"date": object}))
    else:
        table.to_excel(path := folder / "data.xlsx", index=False)
    return [path]


def growth(source: str) -> Finding:
    """The time for ten times the rows, after a first reading that pays for the imports."""
    seconds = []
    for rows in (100, FEWER_ROWS, 10 * FEWER_ROWS):
        with tempfile.TemporaryDirectory() as folder:
            paths = make_other(Path(folder), source, rows)
            start = time.process_time()
            read(paths)
            seconds.append(time.process_time() - start)
    slower = seconds[2] / seconds[1]
    return Finding(
        f"Reading {10 * FEWER_ROWS:,} rows of {source}",
        f"{seconds[2]:.1f} s: {slower:.0f} times a tenth of them",
        "under 15 times",
        slower <= 15,
    )


def make(path: Path, layout: str, rows: int, occasions: int) -> None:
    random = np.random.default_rng(1)
    if layout == "long":
        encounters(rows).to_csv(path, index=False)
        return
    sightings = random.integers(0, 2, (rows, occasions), np.int8)
    sightings[:, 0] = 1
    sex = np.array(["f", "m"], object)[random.integers(0, 2, rows)]
    data = CaptureData(sightings, age=0, times=1990 + np.arange(occasions), covariates={"sex": sex})
    write(data, path, format=layout)


def megabytes(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else np.nan


def measure(path: Path, layout: str) -> dict[str, float]:
    before, start = megabytes("VmRSS"), time.process_time()
    read(path, groups=2 if layout == "inp" else None)
    seconds, memory = time.process_time() - start, megabytes("VmHWM") - before
    start = time.process_time()
    pd.read_csv(
        path,
        sep={"inp": " ", "headed": "\t"}.get(layout, ","),
        dtype=str,
        comment="#",
        skiprows=int(layout == "inp"),
    )
    return {"seconds": seconds, "MB": memory, "x pandas": seconds / (time.process_time() - start)}


def run() -> Iterator[Finding]:
    yield from map(growth, OTHER_SOURCES)
    for layout in LAYOUTS:
        sizes = []
        for rows in (ROWS, 10 * ROWS):
            with (
                tempfile.TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, get_context("spawn")) as fresh,
            ):
                make(path := Path(folder, "data.csv"), layout, rows, OCCASIONS)
                sizes.append(fresh.submit(measure, path, layout).result())
        small, large = sizes
        slower, larger = (large[name] / small[name] for name in ("seconds", "MB"))
        yield Finding(
            f"Reading a million rows of `{layout}`",
            f"{large['seconds']:.1f} s ({large['x pandas']:.1f} times pandas), "
            f"{large['MB']:.0f} MB: {slower:.0f} and {larger:.0f} times a tenth of them",
            "under 15 times",
            not (slower > 15 or larger > 15),
        )


if __name__ == "__main__":
    main(run)
