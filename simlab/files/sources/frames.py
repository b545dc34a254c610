"""Tables whose values have types: DataFrames, Parquet files and SQLite databases."""

import datetime
import re
import sqlite3
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simlab.files.request import Request
from simlab.files.sources.splitting import Rows
from simlab.support.errors import InputError, shorten
from simlab.support.sizes import check_memory, check_size

Tables: TypeAlias = dict[str, Callable[[], Rows]]
"""The tables of a file by name. None is read until it is chosen."""

PARQUET, SQLITE = b"PAR1", b"SQLite format 3\0"
_BYTES_A_CELL = 100


def as_cell(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else unicodedata.normalize("NFC", value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        # Past 15 digits a spreadsheet has lost some, and the exponent gives that away.
        return f"{value:.15g}" if value.is_integer() else "" if np.isnan(value) else str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def are_histories(values: Sequence[Any]) -> bool:
    """Whether a list is of histories, such as "0110", and not of anything else."""
    fit = (isinstance(value, str) and re.fullmatch(r"\d[\d.]+", value) for value in values)
    return len(values) > 1 and all(fit)


def frame_rows(frame: pd.DataFrame, missing: str = "") -> Rows:
    """A DataFrame's rows, numbered as in a file with a header."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    if list(frame.columns) != list(range(frame.shape[1])):
        yield 1, [as_cell(name) for name in frame.columns]
    for line, row in enumerate(frame.itertuples(index=False, name=None), 2):
        yield line, [as_cell(value) or missing for value in row]


@contextmanager
def damage_explained(kind: str, request: Request) -> Iterator[None]:
    """Another library's failure on a damaged file, which may be of any type, as our own error."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = shorten(str(error) or type(error).__name__, 120)
        problem = f"it cannot be read as {kind} ({reason}). Save it again, or export it as CSV."
        raise request.fault(problem) from None


def parquet_rows(content: bytes, request: Request) -> Rows:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    with damage_explained("a Parquet file", request):
        file = ParquetFile(pa.BufferReader(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        check_size(rows, 0, what=request.name)
        check_memory(rows * columns * _BYTES_A_CELL, f"{request.name}: reading it")
        table = file.read(use_threads=False)
        yield from frame_rows(table.to_pandas(integer_object_nulls=True, use_threads=False))


def database_tables(content: bytes, request: Request) -> Tables:
    """The tables that hold something. The database is opened in memory, and so never changed."""
    listing = (
        "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' "
        "AND sql NOT LIKE 'CREATE VIRTUAL%'"
    )
    with _opened(content, request) as database:
        names = [name for (name,) in database.execute(listing).fetchall()]
        filled = [name for name in names if database.execute(_everything(name)).fetchone()]
    return {name: partial(_database_rows, content, name, request) for name in filled}


def _database_rows(content: bytes, name: str, request: Request) -> Rows:
    with _opened(content, request) as database:
        cursor = database.execute(_everything(name))
        yield 1, [column[0] for column in cursor.description]
        yield from enumerate(map(_cells, cursor), 2)


def _cells(values: Iterable[Any]) -> list[str]:
    return [as_cell(value) for value in values]


def _everything(table: str) -> str:
    return 'SELECT * FROM "{}"'.format(table.replace('"', '""'))


@contextmanager
def _opened(content: bytes, request: Request) -> Iterator[sqlite3.Connection]:
    with (
        damage_explained("an SQLite database", request),
        closing(sqlite3.connect(":memory:", check_same_thread=False)) as database,
    ):
        database.deserialize(content[:18] + b"\1\1" + content[20:])  # memory has no write-ahead log
        database.text_factory = partial(str, encoding="utf-8", errors="replace")
        yield database
