"""E-SURGE's headed files: H: for histories, S: for counts, RC: for censoring, COV: for the rest."""

import re
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from simlab.data.capture import CaptureData
from simlab.files import cell_text
from simlab.files.columns.table import Table
from simlab.files.histories.decoding import decode
from simlab.files.histories.encoding import encode
from simlab.files.histories.symbols import as_text
from simlab.files.layouts.mark import by_group
from simlab.files.layouts.matrix import joined
from simlab.files.rows import Records

_HEADING = re.compile(r"(H|S|RC|\$?COV)\s*:\s*(.*)", re.IGNORECASE | re.DOTALL)


def recognises(names: Sequence[str]) -> bool:
    return any(re.match(r"[Hh]\s*:", name) for name in names)


def distinct(names: Sequence[str]) -> list[str]:
    """Number the headings that are a bare H: or S: many times over."""
    return [f"{k}{at}" if names.count(k) > 1 and k[-1:] == ":" else k for at, k in enumerate(names)]


def read(table: Table) -> Records:
    request = table.request
    under: dict[str, dict[str, str]] = {"H": {}, "S": {}, "RC": {}, "COV": {}, "$COV": {}}
    for name in filter(None, table.names):
        if not (heading := _HEADING.fullmatch(name)):
            problem = f'the heading "{name}" must start with H:, S:, RC:, COV: or $COV:.'
            raise request.fault(problem)
        under[heading[1].upper()][name] = heading[2] or "covariate"
    occasions, counts = list(under["H"]), list(under["S"])
    if not occasions:
        raise request.fault("no heading starts with H:. Put it above the histories.")
    table.refuse_errors([*occasions, *counts])
    if len(occasions) == 1:
        records = decode(table.text(occasions[0]), table.lines, request)
    else:
        records = joined(table, occasions)
    for name in under["RC"]:
        censored = table.numbers(name, required=True)
        table.refuse(~np.isin(censored, (-1, 0, 1)), name, "must be 0, or -1 or 1 for removed")
        if set(censored) == {-1, 1}:  # a sign, where 1 is released
            censored = censored < 0
        records.rows["removed"] = censored != 0
        request.note(f"Column {name} marks the records removed at their last sighting.")
    records.covariates = {label: table.labels(name) for name, label in under["$COV"].items()}
    records.covariates |= {label: table.numbers(name) for name, label in under["COV"].items()}
    labels = request.options.groups
    if not isinstance(labels, list):
        labels = [under["S"][name] for name in counts]
        if not all(label.isidentifier() and label != "covariate" for label in labels):
            labels = [str(at + 1) for at in range(len(counts))]
    if len(labels) != len(counts):
        problem = f"--groups names {len(labels)} groups, and it has {len(counts)} columns S:."
        raise request.ask("groups", f"{problem} Name each once.")
    return by_group(records, table, counts, labels)


def write(data: CaptureData, out: TextIO) -> list[str]:
    symbols, options = encode(data)
    columns: dict[str, Sequence[str]] = {
        "H:": as_text(symbols),
        "S:": cell_text.column(np.where(data.removed, -data.count, data.count)),
    }
    for name, values in data.covariates.items():
        # R2ucare takes any heading with a capital H or S in it for histories or counts.
        heading = f"{'$' * (values.dtype == object)}COV:{name.lower()}"
        columns[cell_text.unused(heading, columns)] = cell_text.column(values)
    cell_text.write_for_r(out, columns)
    said = cell_text.changed_in_r(columns, r"/\*", "R2ucare")
    if data.removed.any():
        said.append("Removed animals have a negative count, since R2ucare ignores a column RC:.")
    if any(heading.startswith("COV:") for heading in columns):
        said.append("R2ucare reads the covariates that are text, and leaves out the numbers.")
    if ((symbols < ord("0")) | (symbols > ord("9"))).any():
        said.append("R2ucare cannot hold dots or letters in a history, and reads them as NA.")
    if data.causes:
        said.append("R2ucare takes the code of a death for a live state.")
    if (data.count % 1).any():
        options += " --accept fractional-counts"
    return said + [f"Read it back with: {options.strip()}"] * bool(options)
