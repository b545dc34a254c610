"""What must be looked for in a workbook before its reader is given it.

The reader fills in the whole rectangle around a sheet's cells, and ends the process if that does
not fit. It also gives an error cell as an empty one, so those are turned into their text here.
"""

import io
import re
import struct
import zipfile
from collections import Counter
from collections.abc import Iterator

from simlab.files.request import Request
from simlab.support.sizes import MAX_SHEET_CELLS, check_unpacked

NO_VALUE = "#FORMULA NOT CALCULATED!"

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^<>]*(?<!/)>")
_ERROR_TYPE = re.compile(rb"(<(?:\w+:)?c\s[^<>]*?\bt=[\"'])e([\"'])")
_BARE_FORMULA = re.compile(
    rb"<((?:\w+:)?)c\s(?![^<>]*\bt=[\"']str)[^<>]*?(\br=[\"']\w+[\"'])[^<>]*>\s*"
    rb"<\1f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_SHARED_TEXT = re.compile(rb"\bt=[\"']s[\"'][^<>]*>\s*<(?:\w+:)?v>(\d+)")
_ODS_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*value-type="error"[^<>]*(?<!/)>')
_XLS_RECORD = re.compile(
    rb"(?P<sheet>\x09\x08\x10\0\0\x06[\x10\x20\x40]\0)"
    rb"|\x05\x02\x08\0(?P<constant>....)..[\0\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\0..(?P<formula>....)..\x02\0[\0\x07\x0f\x17\x1d\x24\x2a]\0\0\0\xff\xff",
    re.DOTALL,
)
_DOCUMENTS = {"word/": "a Word document", "ppt/": "a presentation", "Index/": "a Numbers file"}


def column_letters(position: int) -> str:
    """A column as a spreadsheet names it: A for 0, AA for 26."""
    higher, last = divmod(position, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def checked_archive(content: bytes, request: Request) -> bytes:
    """An xlsx or ods workbook that is safe to read, with its error cells as text."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        for folder, kind in _DOCUMENTS.items():
            if any(name.startswith(folder) for name in names):
                raise request.fault(f"this is {kind}. Export the table from it as CSV.")
        raise request.fault("this is a zip archive. Unpack it, and read the file inside.")
    check_unpacked(sum(entry.file_size for entry in archive.infolist()), request.name)
    parts = {name: archive.read(name) for name in names}  # which refuses a false stated size
    shared = next((part for name, part in parts.items() if name.endswith("edStrings.xml")), b"")
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
    mended = {}
    for name, part in parts.items():
        if name == "content.xml":
            _check_ods(part, request)
            mended[name] = _ODS_ERROR.sub(b'<table:table-cell office:value-type="string">', part)
        elif name.startswith("xl/") and b"sheetData" in part:
            _check_xlsx(part, lengths, request)
            mended[name] = _with_errors_as_text(part)
    if any(name.endswith("workbook.bin") for name in names):
        request.note("In an xlsb file an error cell reads as empty. Save it as xlsx to check.")
    if all(part == parts[name] for name, part in mended.items()):
        return content
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as out:
        for name, part in (parts | mended).items():
            out.writestr(name, part)
    return packed.getvalue()


def xls_error_cells(content: bytes) -> Iterator[tuple[int, int, int]]:
    """The sheet, row and column of each error in an old Excel file, counted from 0."""
    sheet = -1
    for record in _XLS_RECORD.finditer(content):
        if record["sheet"]:
            sheet += 1
        else:
            row, column = struct.unpack("<HH", record["constant"] or record["formula"])
            yield sheet, row, column


def _with_errors_as_text(sheet: bytes) -> bytes:
    if re.search(rb"<(?:\w+:)?f\b", sheet):
        text = rb'<\1c \2 t="str"><\1v>' + NO_VALUE.encode() + rb"</\1v></\1c>"
        sheet = _BARE_FORMULA.sub(text, sheet)
    return _ERROR_TYPE.sub(rb"\1str\2", sheet) if b'"e"' in sheet or b"'e'" in sheet else sheet


def _check_xlsx(sheet: bytes, shared_lengths: list[int], request: Request) -> None:
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name), default=b""):
        columns = 26 * columns + letter - ord("A") + 1
    _check_extent(rows, columns, request)
    if max(shared_lengths, default=0) > 200:  # one long text, stored once, may fill every cell
        uses = Counter(int(use[1]) for use in _SHARED_TEXT.finditer(sheet))
        sizes = (length * uses[at] for at, length in enumerate(shared_lengths))
        check_unpacked(sum(sizes), request.name)


def _check_ods(content: bytes, request: Request) -> None:
    """In ods, a row or a cell says how many times it is repeated."""
    row = column = columns = 0
    for part in _ODS_PART.finditer(content):
        repeated = re.search(rb'-repeated="(\d+)"', part[2])
        times = int(repeated[1]) if repeated else 1
        if part[1] == b"table":
            row = columns = 0
        elif part[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in part[2]:
                columns = max(columns, column)
                _check_extent(row, columns, request)


def _check_extent(rows: int, columns: int, request: Request) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise request.fault(
            f"a sheet reaches to cell {column_letters(columns - 1)}{rows}, which is past the limit "
            f"of {MAX_SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save the "
            "table as CSV."
        )
