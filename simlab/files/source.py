"""From a path, an upload or a DataFrame to text, or to rows of cells."""

import codecs
import datetime
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from simlab.files.request import Request
from simlab.support.errors import some, suggest
from simlab.support.sizes import check_memory

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | IO[bytes]
Rows: TypeAlias = Iterator[tuple[int, list[str]]]
"""Each row's line number and cells."""

_COPIES = 6  # of a file's bytes, at the peak of reading it
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-öø-ÿŒœ°±µ²€£§«»‘’“”–—…\xa0]|[^\x00-\x7f]{3}")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def name_of(source: Source) -> str:
    if isinstance(source, pd.DataFrame):
        return "DataFrame"
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "The upload"))


def load(source: Source, request: Request) -> str | Rows:
    """The text of a text file, or the rows of a workbook or DataFrame."""
    if isinstance(source, pd.DataFrame):
        return _frame_rows(source)
    content = _content(source, request)
    if content.startswith(_WORKBOOKS):
        return _sheet_rows(content, request)
    text = _decode(content, request).replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise request.fault("this is neither text nor a workbook. Save it as CSV or xlsx.")
    if not text or text.isspace():
        raise request.fault("the file is empty.")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS programs


def _content(source: str | os.PathLike[str] | IO[bytes], request: Request) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            if path.is_dir():
                raise request.fault("this is a folder. Give the name of a file.")
            check_memory(path.stat().st_size * _COPIES, f"{request.name}: reading it")
            return path.read_bytes()
        if not hasattr(source, "read"):
            raise request.fault("give a path, a pandas DataFrame or a file opened as binary.")
        if source.seekable():  # an upload is read again whenever an option changes
            source.seek(0)
        content = source.read()
        return content.encode() if isinstance(content, str) else content
    except FileNotFoundError:
        raise request.fault("there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise request.fault(f"it cannot be opened: {error.strerror or error}.") from None


def _decode(content: bytes, request: Request) -> str:
    stated = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = stated or request.options.encoding or _wide_encoding(content[:2000])
    try:
        return content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError):
        if encoding:
            problem = f"it cannot be read as {encoding}. Give its --encoding, or save it as UTF-8."
            raise request.ask("encoding", problem) from None
    return _legacy(content, request)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 without its mark shows as a zero in every other byte."""
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > len(high) / 2:
            return encoding
    return None


def _legacy(content: bytes, request: Request) -> str:
    """Decode a code page. Only names can differ between them, so a note shows one to check."""
    from charset_normalizer import from_bytes

    mixed = content.decode("utf-8", "replace")
    if 3 * mixed.count("\ufffd") < len(mixed) - len(mixed.encode("ascii", "ignore")) - 1:
        line = len(mixed[: mixed.index("\ufffd") + 1].splitlines())
        problem = "a character here is not UTF-8, as the rest is. Retype it, or give --encoding."
        raise request.ask("encoding", problem, line=line)
    accented = [line for line in content.splitlines() if not line.isascii()][:200]
    sample = b"\n".join(accented)
    western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    best = None if western else from_bytes(sample).best()
    encoding = best.encoding if best else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeError:
        problem = "its encoding is unknown. Give --encoding, or save it as UTF-8."
        raise request.ask("encoding", problem) from None
    example = some([line.decode(encoding, "replace").strip() for line in accented[:1]])
    request.note(
        f'The file is not UTF-8 and was read as {encoding}. If "{example}" looks wrong, '
        "give --encoding."
    )
    return text


def _sheet_rows(content: bytes, request: Request) -> Rows:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise request.fault(
            f"it cannot be read as a workbook ({error}). Unpack it if it is an archive, or "
            "save it again as xlsx or CSV."
        ) from None
    filled = [name for name, sheet in sheets.items() if sheet.height]
    if not filled:
        raise request.fault("the workbook is empty.")
    chosen = next(iter(request.options.sheet), None) or (filled[0] if len(filled) == 1 else None)
    if chosen is None or chosen not in filled:
        problem = f"say with --sheet which sheet holds the data. {suggest(chosen or '', filled)}"
        raise request.ask("sheet", problem, choices=filled)
    rows = sheets[chosen].to_python(skip_empty_area=False)
    return enumerate(([_cell(value) for value in row] for row in rows), 1)


def _frame_rows(frame: pd.DataFrame) -> Rows:
    """A DataFrame's rows, numbered as in a file with a header."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    if list(frame.columns) != list(range(frame.shape[1])):
        yield 1, [_cell(name) for name in frame.columns]
    for line, row in enumerate(frame.itertuples(index=False, name=None), 2):
        yield line, [_cell(value) for value in row]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        # Past 15 digits a spreadsheet has lost some, and the exponent gives that away.
        return f"{value:.15g}" if value.is_integer() else "" if np.isnan(value) else str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value)
