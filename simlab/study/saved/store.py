"""A study's results as they come in: in memory, or in a folder that outlives any crash.

study.json       format, seed, the resolved scenario, software versions
scenario.toml    the scenario again, for people and for `simlab simulate`
results/*.parquet    whole replicates, each file written atomically and never changed
"""

import logging
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from simlab.study.design import Score
from simlab.study.saved.manifest import Manifest
from simlab.study.worker import TOO_SLOW, Row
from simlab.support.errors import InputError
from simlab.support.safe_files import atomic

_SCHEMA = pa.schema(
    [("point", pa.int64()), ("replicate", pa.int64()), ("estimator", pa.string())]
    + [
        (k, pa.string() if kind is str else pa.float64())
        for k, kind in Score.__annotations__.items()
    ]
)
_RESULTS = "results/[!.]*.parquet"
_FIT = ["point", "replicate", "estimator"]


class Store:
    """Rows wait a moment in memory, and are then saved together."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._waiting: list[Row] = []
        self._tables: list[pa.Table] = []
        self._opened = self._saved = time.monotonic()

    def add(self, point: int, rows: list[Row]) -> None:
        self._waiting += [(point, *row) for row in rows]

    def save_if_due(self) -> None:
        """Every second at first, and every minute in a long run, which would else be all files."""
        now = time.monotonic()
        if now - self._saved >= min(max((now - self._opened) / 30, 1), 60):
            self.save()

    def save(self) -> None:
        if not self._waiting:
            return
        table = pa.table(list(map(list, zip(*self._waiting, strict=True))), schema=_SCHEMA)
        if self.folder is None:
            self._tables.append(table)
        else:
            point, replicate = self._waiting[0][:2]
            name = f"{point:04}-{replicate:07}-{secrets.token_hex(4)}.parquet"
            with atomic(self.folder / "results" / name) as draft, draft.open("wb") as file:
                pq.write_table(table, file, compression="zstd", write_page_checksum=True)
        self._waiting, self._saved = [], time.monotonic()

    def read(self) -> pd.DataFrame:
        """All that is saved, in the order of point and replicate, whatever order it came in."""
        rows = _as_frame(self._parts())
        keys = [*_FIT, "estimand"]
        # A fit is saved twice if it was given more time, or by an interruption just after a write.
        # Its last try counts, and stands where its first did.
        if rows.duplicated(keys).any():
            tries = rows.iloc[_waited(rows).argsort(kind="stable")]
            places = tries.drop_duplicates(keys).sort_index()[keys]
            rows = places.merge(tries.drop_duplicates(keys, keep="last"), "left", keys)
        return rows.sort_values(["point", "replicate"], kind="stable", ignore_index=True)

    def replicates(self) -> pd.DataFrame:
        """The `point` and `replicate` of all that is saved."""
        columns = ["point", "replicate"]
        return _as_frame(part.select(columns) for part in self._parts()).drop_duplicates()

    def timed_out(self, before: float) -> pd.DataFrame:
        """The fits that have no answer because they were given fewer seconds than `before`."""
        if not any(pc.any(pc.starts_with(p["note"], TOO_SLOW)).as_py() for p in self._parts()):
            return pd.DataFrame(columns=_FIT)
        rows = self.read()
        return rows.loc[_waited(rows) < float(f"{before:g}"), _FIT].drop_duplicates()

    def _parts(self) -> Iterator[pa.Table]:
        yield from (_SCHEMA.empty_table(), *self._tables)
        yield from map(_read, sorted(self.folder.glob(_RESULTS)) if self.folder else ())


def _as_frame(tables: Iterable[pa.Table]) -> pd.DataFrame:
    return pa.concat_tables(tables).to_pandas(use_threads=False)


def _waited(rows: pd.DataFrame) -> pd.Series:
    """The seconds after which each fit was given up; infinite for one that came to its end."""
    seconds = rows["note"].str.extract(rf"^{TOO_SLOW}(\d[\d.e+-]*) seconds", expand=False)
    return seconds.astype(float).fillna(float("inf"))


def has_results(folder: Path | None) -> bool:
    return folder is not None and any(folder.glob(_RESULTS))


@contextmanager
def open_store(manifest: Manifest, folder: Path | None) -> Iterator[tuple[Manifest, Store]]:
    """The folder's manifest, and a store that keeps all it was given however the run ends."""
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(_locked(folder))
            manifest = _settle(manifest, folder)
        store = Store(folder)
        try:
            yield manifest, store
        finally:
            store.save()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts the lock when the process ends, so a killed run leaves none behind."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
        if names and "study.json" not in names:
            raise InputError(
                f"{folder} holds other files and no study. Give a new or empty folder."
            )
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run of the study. Wait for that to end, or stop it."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be a study's folder: {error.strerror}. Choose another."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _settle(manifest: Manifest, folder: Path) -> Manifest:
    """Start the folder, or make sure that it holds this very study."""
    stored = Manifest.read(folder) if (folder / "study.json").exists() else None
    if stored:
        if clash := stored.difference(manifest):
            raise InputError(
                f"{folder} holds a different study: {clash}. Use a new folder, or the same "
                "settings as before to go on."
            )
        for doubt in stored.doubts(manifest):
            logging.getLogger("simlab").warning(f"{folder} {doubt}")
        manifest = stored.continued_by(manifest)
    if manifest != stored:
        manifest.write(folder)
    if not (folder / "scenario.toml").exists():
        with atomic(folder / "scenario.toml") as draft:
            draft.write_text(manifest.scenario.to_toml(), encoding="utf-8")
    with suppress(OSError):  # the first write will say what is wrong
        (folder / "results").mkdir(exist_ok=True)
        for draft in folder.glob("results/.*.draft"):
            draft.unlink()
    return manifest


def _read(path: Path) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            return file.read(use_threads=False).cast(_SCHEMA)
    except (OSError, ValueError, pa.ArrowException):
        raise InputError(
            f"{path} is damaged. Delete it and run the study again: its replicates will be redone."
        ) from None
