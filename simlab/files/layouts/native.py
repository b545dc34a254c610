"""simlab's own format: a CSV table under a few lines that describe the study.

It is made to pass through a spreadsheet. Histories start with a letter, so they keep their zeros,
and text that could be taken for a number, a date or a formula starts with an apostrophe.
"""

import csv
from collections.abc import Sequence
from itertools import chain
from typing import TextIO

import numpy as np

from simlab.data.capture import KIND_CODES, NEVER, NOT_SURVEYED, CaptureData
from simlab.files.cell_text import each, figures, sealed, unsealed, write_table
from simlab.files.columns.gathering import gather
from simlab.files.columns.table import Table
from simlab.files.histories.symbols import as_symbols, as_text, looked_up
from simlab.files.request import Request, key
from simlab.files.rows import Records
from simlab.files.sources.splitting import Rows
from simlab.support.arrays import Array

VERSION = 1
SIGNATURE = "# simlab capture data"

_PAIRS = {
    "birth_bounds": ("born_from", "born_to"),
    "death_bounds": ("died_from", "died_to"),
    "follow_up": ("entry", "exit"),
}
_REQUIRED = ("history", "count", "age", "removed", "dead_on_occasion", "cause")
_OWN = (*_REQUIRED, "id", *chain(*_PAIRS.values()))
_SYMBOLS = f"0{KIND_CODES}.".encode()


def recognises(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and key(cells[0]).startswith(key(SIGNATURE))


def write(data: CaptureData, out: TextIO) -> list[str]:
    own = {key(name) for name in _OWN}
    keys = [key(name) for name in data.covariates]
    if len(set(keys) - own) == len(keys) and all(map(_plain_name, data.covariates)):
        names = {name: name for name in data.covariates}
    else:
        names = {f"covariate_{at}": name for at, name in enumerate(data.covariates, 1)}
    study = {
        SIGNATURE: ["version", str(VERSION)],
        "# times": figures(data.times),
        "# kinds": map(_name, data.kinds),
        "# causes": map(_name, data.causes),
        "# target": [sealed(data.target)],
        "# first interval": figures([data.first_interval or np.nan]),
    }
    texts = [values for values in (data.ids, *data.covariates.values()) if values is not None]
    texts = [values for values in texts if values.dtype == object]
    labels = chain(*texts, data.causes, data.kinds, data.covariates, [data.target])
    if not all(str(label).isascii() for label in labels):
        out.write("\ufeff")  # without this mark Excel garbles accents
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([name, *values] for name, values in study.items())
    columns: dict[str, Sequence[str]] = {} if data.ids is None else {"id": _sealed(data.ids)}
    symbols = np.frombuffer(_SYMBOLS, np.uint8)[data.sightings]
    columns |= {
        "history": [f"h{history}" for history in as_text(symbols)],
        "count": figures(data.count),
        "age": figures(data.age),
        "removed": figures(data.removed),
        "dead_on_occasion": figures(np.where(data.death == NEVER, np.nan, data.death + 1)),
        "cause": _sealed(np.array([*data.causes, ""], object)[data.cause]),
    }
    for field, pair in _PAIRS.items():
        if (bounds := getattr(data, field)) is not None:
            columns |= dict(zip(pair, map(figures, bounds.T), strict=True))
    for header, name in names.items():
        values = data.covariates[name]
        kind = "text" if values.dtype == object else "number"
        writer.writerow(["# covariate", header, kind, *[_name(name)] * (header != name)])
        columns[header] = _sealed(values) if kind == "text" else figures(values)
    write_table(out, columns)
    return []


def _name(name: str) -> str:
    return sealed(name) or "'"  # an empty cell at the end of a row would be taken for padding


def _plain_name(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name[0].isalpha()


def _sealed(values: Array) -> list[str]:
    return each(values, lambda text: sealed(str(text)), object).tolist()


def read(rows: Rows, request: Request) -> Records:
    study: dict[str, list[str]] = {}
    declared: dict[str, list[str]] = {}
    for _, row in rows:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) == 1 and cells[0].startswith("#"):  # only the table changed its separator
            cells = cells[0].rstrip(",").split(",")
        if cells and not cells[0].startswith("#"):
            break
        if cells and key(cells[0]) == "covariate" and len(cells) > 2:
            declared[key(cells[1])] = cells[2:]
        elif cells:
            study[key(cells[0])] = cells[1:]
    _check_version(study.get(key(SIGNATURE), []), request)
    by_key = {key(name): name for name in _OWN}
    header = [by_key.get(key(cell), cell) for cell in cells]
    lacking = [f"# {name}" for name in ("times", "kinds", "causes", "target") if name not in study]
    if lacking := lacking + [name for name in _REQUIRED if name not in header]:
        raise request.fault(f'"{lacking[0]}" is missing. Restore it, or write the file again.')
    table = gather(request, header, rows, decimal="either")
    causes = [unsealed(cell) for cell in study["causes"]]
    records = Records(table.lines, _rows(table, causes), histories=table.text("history"))
    interval = _figures(request, "first interval", study.get("firstinterval", []))
    records.study = {
        "times": _figures(request, "times", study["times"]),
        "kinds": [unsealed(cell) for cell in study["kinds"]],
        "causes": causes,
        "target": unsealed("".join(study["target"][:1])),
        "first_interval": float(interval[0]) if len(interval) else None,
    }
    for name in (name for name in table.names if name and name not in _OWN):
        kind, *renamed = declared.get(key(name), [""])
        if kind == "text":
            values = each(table.text(name), unsealed, object)
        else:
            values = table.numbers(name) if kind == "number" else table.covariate(name)
        records.covariates[unsealed(renamed[0]) if renamed else name] = values
    return records


def _check_version(cells: list[str], request: Request) -> None:
    version = cells[-1] if cells else "none"
    if version != str(VERSION):
        raise request.fault(
            f"its format version is {version}, and this simlab reads version {VERSION}. "
            "Upgrade simlab to read a newer file."
        )


def _figures(request: Request, name: str, cells: list[str]) -> Array:
    try:
        return np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError as error:
        raise request.fault(f'the line "# {name}" must hold numbers: {error}.') from None


def _rows(table: Table, causes: list[str]) -> dict[str, Array]:
    written = table.text("history")
    unmarked = np.array([history[:1] not in ("h", "H") for history in written])
    table.refuse(unmarked, "history", "must start with h, as in h0110")
    digits = np.array([history[1:] for history in written], object)
    symbols = as_symbols(digits, table.lines, table.request, numbers=False)
    table.refuse(symbols.max(axis=1) > ord("Z"), "history", "must hold digits, capitals and dots")
    meanings = np.zeros(256, np.int8)
    meanings[list(_SYMBOLS)] = [*range(len(KIND_CODES) + 1), NOT_SURVEYED]
    sightings = looked_up(meanings, symbols)
    death, removed = table.numbers("dead_on_occasion"), table.numbers("removed", required=True)
    dead = ~np.isnan(death)
    table.refuse(~np.isin(removed, (0, 1)), "removed", "must be 0 or 1")
    table.refuse(dead & (removed == 1), "removed", "must be 0 for an animal reported dead")
    on_record = np.isin(death, np.arange(1, symbols.shape[1] + 1))
    table.refuse(dead & ~on_record, "dead_on_occasion", "is not the number of an occasion")
    position = {cause: at for at, cause in enumerate(causes)}
    cause = each(table.text("cause"), lambda cell: position.get(unsealed(cell), NEVER), int)
    table.refuse(dead & (cause == NEVER), "cause", 'is not listed on the line "# causes"')
    table.refuse(~dead & (table.text("cause") != ""), "cause", "needs a dead_on_occasion")
    rows = {
        "sightings": sightings,
        "count": table.numbers("count", required=True),
        "age": table.numbers("age"),
        "removed": removed == 1,
        "death": np.where(dead, death - 1, NEVER).astype(int),
        "cause": np.where(dead, cause, NEVER),
    }
    for name in ("count", "age"):
        table.refuse(rows[name] < 0, name, "must be 0 or more")
    if "id" in table.names:
        rows["ids"] = each(table.text("id"), unsealed, object)
    for field, pair in _PAIRS.items():
        if present := set(pair) & set(table.names):
            if len(present) == 1:
                raise table.request.fault(f"columns {' and '.join(pair)} go together. Add both.")
            rows[field] = np.column_stack([table.numbers(name) for name in pair])
    return rows
