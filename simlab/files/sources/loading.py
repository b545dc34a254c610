"""From paths, uploads and DataFrames to the text or the rows of each table that is to be read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO, TypeAlias

import pandas as pd

from simlab.files.request import Request, key
from simlab.files.sources import frames, r_files, workbooks
from simlab.files.sources.splitting import Rows
from simlab.files.sources.text import text_of
from simlab.support.errors import shorten, suggest
from simlab.support.safe_files import as_path
from simlab.support.sizes import check_memory

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | IO[bytes]

_COPIES = 6  # of a file's bytes, at the peak of reading it


@dataclass
class Part:
    """One text file, sheet or table. `title` is its own name, without any folder."""

    request: Request
    title: str
    content: str | Rows


def name_of(source: Source) -> str:
    if isinstance(source, pd.DataFrame):
        return "DataFrame"
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "The upload" if hasattr(source, "read") else "simlab.read"))


def load(sources: Sequence[Source], request: Request) -> list[Part]:
    """Every table to be read. Where there are several, each gets a label for the options."""
    parts = [
        part
        for source in sources
        for part in _parts(source, request.about(name_of(source)), alone=len(sources) == 1)
    ]
    titles = [key(part.title) for part in parts]
    for at, part in enumerate(parts if len(parts) > 1 else [], 1):
        usable = titles.count(key(part.title)) == 1 and not set(part.title) & set(",=:")
        part.request.label = part.title if usable and key(part.title) else f"table{at}"
    return parts


def _parts(source: Source, request: Request, alone: bool) -> list[Part]:
    title = PurePath(request.name).name
    if isinstance(source, pd.DataFrame):
        request.blanks_unclear = True
        return [Part(request, title, frames.frame_rows(source))]
    content = _content(source, request)
    if content.startswith(frames.PARQUET) and b"\0" in content:
        request.blanks_unclear = True
        return [Part(request, title, frames.parquet_rows(content, request))]
    if content.startswith(workbooks.SIGNATURES):
        kind, tables = "sheet", workbooks.sheets(content, request)
    elif content.startswith(frames.SQLITE):
        request.blanks_unclear = True
        kind, tables = "table", frames.database_tables(content, request)
    elif r_files.recognises(content):
        kind, tables = "table", r_files.objects(content, request)
    else:
        return [Part(request, title, text_of(content, request))]
    if not tables:
        raise request.fault(f"it holds no {kind} with anything in it.")
    if len(tables) == 1 and not (alone and request.options.sheet):
        return [Part(request, title, rows()) for rows in tables.values()]
    chosen = _chosen(list(tables), kind, request, alone)
    return [Part(request.about(f"{request.name}, {kind} {n}"), n, tables[n]()) for n in chosen]


def _chosen(names: list[str], kind: str, request: Request, alone: bool) -> list[str]:
    """The sheets or tables that --sheet names. With several files, others may hold the rest."""
    by_key = {key(name): name for name in names} | {name: name for name in names}
    wanted = [
        name
        for entry in request.options.sheet
        for name in ([entry] if entry in names else entry.split(","))
    ]
    found = [by_key.get(name) or by_key.get(key(name)) for name in wanted]
    if not any(found) or (alone and not all(found)):
        absent = wanted[found.index(None)] if wanted else ""
        problem = (
            f"say with --sheet which {kind} holds the data, or repeat it to join the marking to "
            f"resightings and recoveries. {suggest(absent, names)}"
        )
        raise request.ask("sheet", problem, choices=names)
    return list(dict.fromkeys(filter(None, found)))


def _content(source: str | os.PathLike[str] | IO[bytes], request: Request) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            return _file_content(source, request)
        if not hasattr(source, "read"):
            raise request.fault(
                "give a path, a pandas DataFrame, a file opened as binary, or a list of these; "
                f"not {type(source).__name__} ({shorten(' '.join(repr(source).split()), 40)})."
            )
        if source.seekable():  # an upload is read again whenever an option changes
            source.seek(0)
        content = source.read()
        return content.encode() if isinstance(content, str) else content
    except FileNotFoundError:
        raise request.fault("there is no such file. Check its name and folder.") from None
    except UnicodeError:
        raise request.fault('it is not text as it was opened. Open it with mode "rb".') from None
    except OSError as error:
        raise request.fault(f"it cannot be opened: {error.strerror or error}.") from None


def _file_content(given: str | os.PathLike[str], request: Request) -> bytes:
    path = as_path(given)
    if path.is_dir():
        raise request.fault("this is a folder. Give the name of a file.")
    check_memory(path.stat().st_size * _COPIES, f"{request.name}: reading it")
    content, log = path.read_bytes(), path.with_name(f"{path.name}-wal")
    if content.startswith(frames.SQLITE) and log.exists() and log.stat().st_size:
        problem = f"its latest changes are still in {log.name}. Close the program that has it open."
        raise request.fault(problem)
    return content
