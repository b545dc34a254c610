"""A study's results as they come in: in memory, or in a folder that outlives any crash.

study.json       format, seed, the resolved scenario, software versions
scenario.toml    the scenario again, for people and for `simlab simulate`
results/*.parquet    whole replicates, each file written atomically and never changed
"""

import hashlib
import inspect
import json
import logging
import platform
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from simlab.fitting.estimator import Estimator
from simlab.scenario.model import Scenario
from simlab.study.design import Design, Score, is_installed
from simlab.study.worker import Row
from simlab.support.errors import InputError
from simlab.support.safe_files import atomic
from simlab.support.settings import show, validate

FORMAT = 1
"""The version of study folders."""

_SCHEMA = pa.schema(
    [("point", pa.int64()), ("replicate", pa.int64()), ("estimator", pa.string())]
    + [
        (k, pa.string() if kind is str else pa.float64())
        for k, kind in Score.__annotations__.items()
    ]
)
_PROSE = {"title", "description", "source"}


@dataclass(frozen=True)
class Manifest:
    """What a study is of.

    Attributes:
        code: A fingerprint of each estimator that is the user's own code, by name.
        software: The versions of each set-up that has added results.
    """

    scenario: Scenario
    seed: int
    code: Mapping[str, str | None]
    software: Sequence[Mapping[str, str]]

    @classmethod
    def of(cls, design: Design, seed: int) -> "Manifest":
        code = {k: _fingerprint(v) for k, v in design.classes.items() if not is_installed(v)}
        software = {name: version(name) for name in ("simlab", "numpy", "scipy", "numba", "pandas")}
        software |= {"python": platform.python_version()}
        return cls(design.scenario, int(seed), code, [software])

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / "study.json"
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            if stored["format"] != FORMAT:
                raise InputError(
                    f"{path}: format = {show(stored['format'])}: this simlab reads format "
                    f"{FORMAT}. Upgrade simlab if the study comes from a newer one."
                )
            scenario = validate(Scenario, stored["scenario"], str(path))
            software = [dict(versions) for versions in stored["software"]]
            return cls(scenario, int(stored["seed"]), dict(stored["code"]), software)
        except InputError:
            raise
        except OSError as error:
            raise InputError(
                f"{path} cannot be read: {error.strerror}. Give the folder of a saved study."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged. Restore it, or use a new folder.") from None

    def write(self, folder: Path) -> None:
        stored = {"format": FORMAT, **vars(self), "scenario": self.scenario.to_dict()}
        with atomic(folder / "study.json", overwrite=True) as draft:
            draft.write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")

    def difference(self, other: "Manifest") -> str | None:
        """The first thing that makes `other` another study."""
        if self.seed != other.seed:
            return f"seed is {self.seed} there, and {other.seed} here"
        changed = [name for name in self.code if self.code[name] != other.code.get(name)]
        return difference(self.scenario, other.scenario) or (
            f'the code of the estimator "{changed[0]}" has changed' if changed else None
        )


def difference(stored: Scenario, given: Scenario) -> str | None:
    """The first key in which two scenarios differ, once defaults are filled in."""

    def leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for name, item in value.items():
                yield from leaves(item, f"{key}.{name}")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for number, item in enumerate(value, start=1):
                yield from leaves(item, f"{key}[{number}]")
        elif value is not None:
            yield key[1:], value

    def keys(scenario: Scenario) -> dict[str, Any]:
        table = scenario.model_dump(mode="json", by_alias=True, exclude=_PROSE)
        orders = {f"the order of {key}": list(table[key]) for key in ("causes", "sweep")}
        return dict(leaves(table, "")) | orders

    there, here = keys(stored), keys(given)
    for key in there | here:
        if there.get(key) != here.get(key):
            was, now = (show(side[key]) if key in side else "not set" for side in (there, here))
            return f"{key} is {was} there, and {now} here"
    return None


class Store:
    """Rows wait a moment in memory, and are then saved together."""

    def __init__(self, manifest: Manifest, folder: Path | None = None) -> None:
        self.manifest, self.folder = manifest, folder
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

    def read(self, columns: list[str] | None = None) -> pd.DataFrame:
        """All that is saved, in the order of point and replicate, whatever order it came in."""
        columns = columns or _SCHEMA.names
        paths = sorted(self.folder.glob("results/[!.]*.parquet")) if self.folder else []
        tables = [_SCHEMA.empty_table(), *self._tables]
        tables = [table.select(columns) for table in tables] + [_read(p, columns) for p in paths]
        frame = pa.concat_tables(tables).to_pandas(use_threads=False)
        # An interruption just after a write can make a replicate be saved twice.
        keys = [key for key in ("point", "replicate", "estimator", "estimand") if key in columns]
        frame = frame.drop_duplicates(keys)
        return frame.sort_values(["point", "replicate"], kind="stable", ignore_index=True)


@contextmanager
def open_store(manifest: Manifest, folder: Path | None) -> Iterator[Store]:
    """A store for one run, which keeps all that it was given however the run ends."""
    with ExitStack() as stack:
        if folder is not None:
            stack.enter_context(_locked(folder))
            manifest = _settle(manifest, folder)
        store = Store(manifest, folder)
        try:
            yield store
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
        new = [versions for versions in manifest.software if versions not in stored.software]
        if new:
            logging.getLogger("simlab").warning(
                f"{folder} was begun with other versions of the software, so its replicates may "
                "not replay to the last digit. study.json lists both."
            )
        manifest = Manifest(manifest.scenario, stored.seed, stored.code, [*stored.software, *new])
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


def _read(path: Path, columns: list[str]) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            return file.read(use_threads=False).cast(_SCHEMA).select(columns)
    except (OSError, ValueError, pa.ArrowException):
        raise InputError(
            f"{path} is damaged. Delete it and run the study again: its replicates will be redone."
        ) from None


def _fingerprint(kind: type[Estimator]) -> str | None:
    """Of the whole file for a plug-in file; of `fit` for a class in a script or notebook."""
    if kind.__module__.startswith("simlab_plugin_"):
        return kind.__module__.rpartition("_")[2]
    try:
        return hashlib.sha256(inspect.getsource(kind.fit).encode()).hexdigest()[:12]
    except (OSError, TypeError):
        return None
