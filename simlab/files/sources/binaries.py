"""Naming a file that is no table, by its first bytes."""

import re

from simlab.files.request import Request

_EXPORT = "Export the table from it as CSV"
_UNPACK = "Unpack it, and read the file inside"
_NO_DATA = "Give the file that holds the table, as CSV or xlsx"
_KINDS = (
    (rb"%PDF-", "a PDF document", _NO_DATA),
    (rb"\{\\rtf", "an RTF document", "Save it as plain text"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", "a picture", _NO_DATA),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\0", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a zstd archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", _UNPACK),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "a Microsoft Access database", _EXPORT),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF5 or NetCDF file", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"ARROW1\0|FEA1[\0-\x08]", "an Arrow (Feather) file", "Save it as Parquet or CSV"),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _EXPORT),
    (rb"\0\0\x27\x0a", "a shapefile", _EXPORT),
    (
        rb"[\x03\x30\x83\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0",
        "a dBase table, such as MARK keeps its results in",
        "Give MARK's .inp file, or export the table as CSV",
    ),
    (rb"\x7fELF|MZ\x90\0", "a program", _NO_DATA),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data", "Download the file itself"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "Download the raw file, or save it as CSV"),
)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")


def refuse_binary(content: bytes, request: Request, *, by_bytes: bool) -> None:
    """Refuse a file of a kind that is known, or `by_bytes` any that text could not be."""
    for signature, kind, remedy in _KINDS:
        if re.match(signature, content[:1000], re.DOTALL):
            raise request.fault(f"this is {kind}. {remedy}.")
    start = content[:10_000]
    if by_bytes and len(_CONTROL.findall(start)) > 1 + 0.02 * len(start):
        raise request.fault(
            f"this is a binary file of a kind that simlab does not know. {_EXPORT}."
        )
