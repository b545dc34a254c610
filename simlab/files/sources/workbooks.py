"""The sheets of xlsx, xls and ods workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from simlab.files.request import Request
from simlab.files.sources.frames import Tables, as_cell
from simlab.files.sources.splitting import Rows
from simlab.files.sources.workbook_checks import checked_archive, xls_error_cells
from simlab.support.errors import InputError

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _OLD_OFFICE)
_OTHER_OFFICE_FILES = {
    "WordDocument": "a Word document. Export the table from it as CSV",
    "EncryptedPackage": "a workbook with a password. Save a copy without one",
}


def sheets(content: bytes, request: Request) -> Tables:
    """The sheets that hold something."""
    from python_calamine import CalamineWorkbook

    request.has_cells = True
    errors = []
    with _explained(request):
        if content.startswith(_ZIP):
            content = checked_archive(content, request)
        else:
            for stream, kind in _OTHER_OFFICE_FILES.items():
                if stream.encode("utf-16-le") in content and b"W\0o\0r\0k\0b\0" not in content:
                    raise request.fault(f"this is {kind}.")
            errors = list(xls_error_cells(content))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    return {
        name: partial(_rows, sheet, [cell for of, *cell in errors if of == at], request)
        for at, (name, sheet) in enumerate(found.items())
        if sheet.height
    }


def _rows(sheet: Any, errors: list[list[int]], request: Request) -> Rows:
    with _explained(request):
        rows = sheet.to_python(skip_empty_area=False)
    for row, column in errors:
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            rows[row][column] = "#ERROR!"
    return enumerate(([as_cell(value) for value in row] for row in rows), 1)


@contextmanager
def _explained(request: Request) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise request.fault(
            f"it cannot be read as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None
