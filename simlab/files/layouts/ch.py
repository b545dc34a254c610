"""RMark's tables: a column `ch` of histories, perhaps `freq`, and covariates."""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import CaptureData
from simlab.files import cell_text
from simlab.files.columns.roles import find_roles, named
from simlab.files.columns.table import Table
from simlab.files.histories.decoding import decode
from simlab.files.histories.encoding import encode
from simlab.files.histories.symbols import as_text
from simlab.files.layouts import other_columns
from simlab.files.rows import Records

_ROLES = {"history": ("ch", "(capture|encounter)?histor(y|ies)|eh"), **other_columns.ROLES}


def recognises(names: Sequence[str]) -> bool:
    return bool(named(names, _ROLES["history"]))


def read(table: Table) -> Records:
    roles = find_roles(table, _ROLES, "history")
    table.refuse_errors([roles["history"]])
    written = table.text(roles["history"])
    if written[0].startswith(("'", '="')):  # how a spreadsheet's user keeps leading zeros
        written = np.array([history.strip("'=\"") for history in written], object)
    return other_columns.described(decode(written, table.lines, table.request), table, roles)


def write(data: CaptureData, out: TextIO, *, commas: bool) -> list[str]:
    symbols, options = encode(data)
    columns: dict[str, Sequence[str]] = {
        "ch": as_text(symbols),
        "freq": cell_text.column(np.where(data.removed, -data.count, data.count)),
    }
    if data.ids is not None:
        columns["id"] = cell_text.column(data.ids)
    if not np.isnan(data.age).all():
        columns["initial_age"] = cell_text.column(data.age)
    for name, values in data.covariates.items():
        columns[cell_text.unused(name, columns)] = cell_text.column(values)
    said = ["A spreadsheet would turn these histories into numbers; import them as text."]
    if commas:
        cell_text.write_table(out, columns)
        said.append(
            'In R, use read.csv with colClasses = c(ch = "character"). For RMark\'s import.chdata, '
            "which takes no commas, write a .txt."
        )
    else:
        cell_text.write_for_r(out, columns)
        texts = ["f"] * (data.ids is not None) + ["n"] * ("initial_age" in columns)
        texts += ["f" if values.dtype == object else "n" for values in data.covariates.values()]
        types = ", ".join(f'"{kind}"' for kind in ("n", *texts))
        said.append(f"In RMark, give import.chdata field.types = c({types}).")
        said += cell_text.changed_in_r(columns, r";|/\*|\*/", "import.chdata")
    if data.causes:
        said.append("RMark and marked take a death's code for a state; see --format live-dead.")
    if (data.count % 1).any():
        options += " --accept fractional-counts"
    return said + [f"Read it back with: {options.strip()}"] * bool(options)
