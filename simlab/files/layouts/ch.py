"""RMark's tables: a column `ch` of histories, perhaps `freq`, and covariates."""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import CaptureData
from simlab.files import cell_text
from simlab.files.histories.decoding import decode
from simlab.files.histories.encoding import encode
from simlab.files.histories.symbols import as_text
from simlab.files.layouts.mark import by_group
from simlab.files.rows import Records
from simlab.files.table import Table, named

ID = (
    "id",
    "(animal|individual|indiv|ind|bird|ring|band|tag|pit|mark)(id|no|nr|number|code)",
    "animal|individual|indiv|ind|bird|ring|band|tag",
)
COUNT = ("freq|frequency|counts?", "n")
AGE_AT_MARKING = ("ageat(marking|ringing|banding|tagging|firstcapture)|initialage",)
ROLES = {
    "history": ("ch", "(capture|encounter)?histor(y|ies)|eh"),
    "count": COUNT,
    "id": ID,
    "age": AGE_AT_MARKING,
}


def recognises(names: Sequence[str]) -> bool:
    return bool(named(names, ROLES["history"]))


def read(table: Table) -> Records:
    roles = table.roles(ROLES, "history")
    written = table.text(roles["history"])
    if written[0].startswith(("'", '="')):  # how a spreadsheet's user keeps leading zeros
        written = np.array([history.strip("'=\"") for history in written], object)
    return described(decode(written, table.lines, table.request), table, roles)


def described(records: Records, table: Table, roles: dict[str, str], *used: str) -> Records:
    """Add what the other columns of a table with a row for each history say."""
    if "id" in roles:
        records.rows["ids"] = table.labels(roles["id"])
    if "age" in roles:
        age = table.covariate(roles["age"])
        if age.dtype == object and "age" not in table.request.options.columns:
            del roles["age"]
        else:
            records.rows["age"] = table.numbers(roles["age"])
            table.refuse(records.rows["age"] < 0, roles["age"], "is below 0. Correct it")
            table.request.note(f"Age at marking comes from column {roles['age']}.")
    records.covariates = table.others(*roles.values(), *used)
    if "count" in roles:
        table.request.note(f"Column {roles['count']} counts the animals in each record.")
    return by_group(records, table, [roles["count"]] if "count" in roles else [], ["1"])


def write(data: CaptureData, out: TextIO, separator: str) -> list[str]:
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
    cell_text.write_table(out, columns, separator)
    said = ["A spreadsheet would turn these histories into numbers; import them as text."]
    return said + [f"Read it back with: {options}"] * bool(options)
