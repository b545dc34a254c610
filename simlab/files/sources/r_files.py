"""The data frames and matrices in R's .rda, .RData and .rds files."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simlab.files.request import Request
from simlab.files.sources.frames import Tables, are_histories, damage_explained, frame_rows
from simlab.support.errors import shorten
from simlab.support.sizes import MAX_UNPACKED, check_unpacked

_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_OBJECT = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")


def recognises(content: bytes) -> bool:
    try:
        start = _unpacked(content, 20)
    except (OSError, EOFError, lzma.LZMAError, zlib.error):
        return False
    return bool(_WORKSPACE.match(start) or _OBJECT.match(start))


def objects(content: bytes, request: Request) -> Tables:
    """The tables in the file, those inside lists too, as in `birds$captures`."""
    from rdata import conversion, parser

    classes = {
        **conversion.DEFAULT_CLASS_MAP,
        "data.frame": _frame,
        "Date": partial(_dates, 1),
        "POSIXct": partial(_dates, 86_400),
    }
    with damage_explained("an R file", request), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # one for each class that R alone knows
        content = _unpacked(content, MAX_UNPACKED + 1)
        check_unpacked(len(content), request.name)
        parsed = parser.parse_data(content, extension=".rda" if content[0] == ord("R") else ".rds")
        convert = partial(conversion.convert, constructor_dict=classes, default_encoding="utf-8")
        frames: dict[str, pd.DataFrame] = {}
        for name, member in _members(parsed.object, "", convert):
            try:
                frames.update(_frames(convert(member), name))
            except Exception:  # a workspace holds functions and models too
                if not name:
                    raise
                request.note(f"R object {shorten(name)} cannot be read, and was passed over.")
    return {name: partial(frame_rows, frame, "NA") for name, frame in frames.items() if frame.size}


def _unpacked(content: bytes, most: int) -> bytes:
    for signature, packing in _PACKINGS.items():
        if content.startswith(signature):
            with packing.open(io.BytesIO(content)) as file:
                return file.read(most)
    return content[:most]


def _members(stored: Any, name: str, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """The objects of a workspace or of a plain list, so that a strange one harms no other."""
    kind = stored.info.type.name
    if kind == "LIST":  # a chain of pairs: an object, and the rest
        while stored.info.type.name == "LIST":
            yield from _members(stored.value[0], str(convert(stored.tag)), convert)
            stored = stored.value[1]
    elif kind == "VEC" and not stored.info.object:
        names = convert(stored.attributes).get("names", ()) if stored.attributes else ()
        for inner, member in zip(names, stored.value, strict=False):
            yield from _members(member, f"{name}${inner}" if name else str(inner), convert)
    elif kind not in ("CLO", "ENV", "LANG"):
        yield name, stored


def _frames(stored: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(stored, Mapping):
        for inner, value in stored.items():
            yield from _frames(value, f"{name}${inner}" if name else str(inner))
    elif isinstance(stored, pd.DataFrame):
        yield name, stored
    elif getattr(stored, "ndim", 0) == 2:
        yield name, _matrix(stored)
    elif isinstance(stored, np.ndarray) and are_histories(stored.ravel().tolist()):
        yield name, pd.DataFrame({"ch": stored})


def _matrix(matrix: Any) -> pd.DataFrame:
    """A matrix, under the names of its columns if it has them. Those of its rows are the id."""
    frame = pd.DataFrame(_with_none(matrix))
    if hasattr(matrix, "coords"):
        rows, columns = (matrix.coords.get(dimension) for dimension in matrix.dims)
        if matrix.dims[1] in matrix.coords:
            frame.columns = pd.Index(columns.values)
            if matrix.dims[0] in matrix.coords and "id" not in frame.columns:
                frame.insert(0, "id", rows.values)
    return frame


def _frame(columns: Any, _: Mapping[str, Any]) -> pd.DataFrame:
    """A data frame, in which a column may itself be a matrix, as `scale` and `cbind` leave it."""
    flat = {}
    for name, column in columns.items() if isinstance(columns, Mapping) else ():
        if isinstance(column, list | Mapping):
            continue  # a column of lists holds no cells
        values = _with_none(column)
        parts = values.reshape(len(values), -1).T if len(values) else []
        for at, part in enumerate(parts, 1):
            flat[f"{name}{at}" if len(parts) > 1 else str(name)] = part
    return pd.DataFrame(flat, dtype=object)


def _with_none(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    return np.asarray(values, object)


def _dates(units_a_day: int, values: Any, attributes: Mapping[str, Any]) -> Any:
    """R counts days, or seconds, from 1970. Seconds are dated in their own time zone."""
    days = np.ma.filled(np.ma.asarray(values, float), np.nan) / units_a_day
    moments = pd.to_datetime(np.where(np.abs(days) < 1e5, days, np.nan), unit="D", utc=True)
    if zone := next(iter(attributes.get("tzone", ())), ""):
        moments = moments.round("s").tz_convert(str(zone))
    return np.asarray(moments.strftime("%Y-%m-%d"), object)
