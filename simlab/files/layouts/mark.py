"""MARK's .inp files: a history, a count for each group, then covariates, up to a semicolon."""

import re
from collections.abc import Sequence
from typing import TextIO

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.files.cell_text import figures, is_number
from simlab.files.columns.gathering import gather
from simlab.files.columns.roles import is_settled
from simlab.files.columns.table import Table
from simlab.files.histories.decoding import decode
from simlab.files.histories.encoding import encode, encode_pairs
from simlab.files.histories.symbols import as_text
from simlab.files.layouts import recovery_matrix
from simlab.files.request import Request, argument
from simlab.files.rows import Records
from simlab.files.sources.splitting import Rows, lines_of
from simlab.support.arrays import Array
from simlab.support.errors import shorten, some

_MOST_GROUPS = 50
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"\b(proc\s|glabel\s*\(|time\s+interval)[^;]*;?", re.IGNORECASE)
_RECORD = re.compile(r"(?=\S*[\d.]|[A-Z]+\s)[0-9A-Za-z.]{2,}\s+[-+]?[\d.]+(\s[^;]*)?;")


def recognises(text: str) -> bool:
    start = _COMMENT.sub(" ", text[:1_000_000]).lstrip()[:20_000]
    stated = re.match(r"proc\s|recovery\s+matrix\s+group", start, re.IGNORECASE)
    return bool(stated or _RECORD.match(start))


def without_comments(text: str, request: Request) -> str:
    """Blank out /* comments */, keeping every line in its place."""

    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise request.fault("this comment never ends. Close it with */.", line)
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text)


def read(text: str, request: Request) -> Records:
    text = without_comments(text, request)
    if re.match(r"\s*proc\s", text, re.IGNORECASE):
        text = _STATEMENT.sub(lambda statement: "\n" * statement[0].count("\n"), text)
        request.note("MARK's statements (proc, glabel, time interval) were left out.")
    if not text.strip("; \t\n"):
        raise request.fault("the file holds no histories.")
    if recovery_matrix.recognises(text):
        return recovery_matrix.read(text, request)
    return from_table(gather(request, None, _records(text, request)))


def _records(text: str, request: Request) -> Rows:
    """Each record's first line and fields. With no semicolon at all, a line is a record."""
    by_line = ";" not in text
    fields: list[str] = []
    start = width = 0
    for line, content in enumerate(lines_of(f"{text};"), 1):
        *ended, rest = (f"{content};" if by_line else content).split(";")
        for part in ended:
            start = start if fields else line
            if fields := fields + part.split():
                width = width or len(fields)
                _check_record(fields, width, start, request)
                yield start, fields
            fields = []
        start = start if fields else line
        fields += rest.split()


def _check_record(fields: list[str], width: int, line: int, request: Request) -> None:
    if len(fields) != width:
        raise request.fault(
            f'"{shorten(" ".join(fields))}" has {len(fields)} fields where the first record has '
            f"{width}. Look for a missing semicolon or a missing count.",
            line,
        )
    for field in fields[1:]:
        if len(field) == len(fields[0]) > 3 and field[0] == "0" and field.isdigit():
            raise request.fault(f'a semicolon is missing before the history "{field}".', line)


def from_table(table: Table) -> Records:
    """Records from columns with no names: histories, counts, covariates."""
    records = decode(table.text("1"), table.lines, table.request)
    after = table.names[1:]
    return with_counts(records, table, after, _count_groups(table, after))


def _count_groups(table: Table, after: Sequence[str]) -> int:
    request, options = table.request, table.request.options
    if options.groups is not None:
        return options.groups if isinstance(options.groups, int) else len(options.groups)
    if options.covariates:
        return max(len(after) - len(options.covariates), 0)
    whole = [all(re.fullmatch(r"[-+]?\d+", v) for v in pd.unique(table.text(k))) for k in after]
    most = [*whole, False].index(False)
    if most > 1:
        raise request.ask(
            "groups",
            f"{len(after)} numbers follow each history. How many count the animals of a group? "
            f"The rest are covariates. Say --groups N, from 1 to {most}, or name the groups, as "
            "in --groups male,female.",
            choices=range(1, most + 1),
        )
    return int(bool(after) and is_number(table.text(after[0])[0]))


def with_counts(records: Records, table: Table, after: Sequence[str], groups: int) -> Records:
    """Add what follows the histories: the counts of some groups, then covariates."""
    request, options = table.request, table.request.options
    if groups > len(after):
        problem = f"--groups asks for {groups} counts, and {len(after)} follow each history."
        raise request.ask("groups", f"{problem} Give fewer.", choices=range(1, len(after) + 1))
    names = options.covariates or [f"x{at + 1}" for at in range(len(after) - groups)]
    if len(set(names)) != len(after) - groups or len(set(names)) < len(names):
        problem = f"--covariates names {len(set(names))}, and the file has {len(after) - groups}."
        raise request.ask("covariates", f"{problem} Name each once, and check --groups.")
    records.covariates = dict(zip(names, map(table.covariate, after[groups:]), strict=True))
    if names and not options.covariates:
        request.note("The file does not name its covariates; --covariates does.")
    labels = options.groups if isinstance(options.groups, list) else map(str, range(1, groups + 1))
    return by_group(records, table, after[:groups], list(labels))


def by_group(records: Records, table: Table, columns: Sequence[str], labels: list[str]) -> Records:
    """A record for each group in which a history has animals."""
    if not columns:
        table.request.note("There is no count, so each record is one animal.")
        return records
    counts = np.column_stack([table.numbers(name, required=True) for name in columns])
    row, group = np.nonzero(counts)
    records = records.take(row)
    if (empty := ~counts.any(axis=1)).any():
        line = table.lines[empty.argmax()]
        table.request.note(f"Records left out for a count of 0: {empty.sum():,}, from line {line}.")
    if len(columns) > 1 or isinstance(table.request.options.groups, list):
        name = "group" if "group" not in records.covariates else "count_group"
        records.covariates = {name: np.array(labels, object)[group], **records.covariates}
        table.request.note(f"Groups ({some(labels)}) are pooled unless a model names {name}.")
    if (counts < 0).any():
        table.request.note("A negative count means removed at the last sighting.")
    if (fractional := (counts % 1).any(axis=1)).any() and not is_settled(table, "count"):
        table.request.doubt(
            "fractional-counts",
            "a count is not a whole number. If that column is a covariate, give fewer --groups.",
            "If the counts are expected numbers",
            table.lines[fractional.argmax()],
        )
    return records.counted(counts[row, group])


def write(data: CaptureData, out: TextIO) -> list[str]:
    symbols, options = encode(data)
    said = _write(data, symbols, options, out)
    if data.causes:
        said.append("MARK itself takes deaths only as pairs: for MARK, use --format live-dead.")
    return said


def write_pairs(data: CaptureData, out: TextIO) -> list[str]:
    symbols, options = encode_pairs(data)
    said = _write(data, symbols, options, out)
    if symbols.shape[1] == 2 * data.occasions:
        said.append(
            "The last pair ends in an interval that was not watched: fix its recovery at 0."
        )
    return said


def _write(data: CaptureData, symbols: Array, options: str, out: TextIO) -> list[str]:
    said = []
    text = {name: values for name, values in data.covariates.items() if values.dtype == object}
    numeric = {name: values for name, values in data.covariates.items() if name not in text}
    for name in [name for name, values in numeric.items() if np.isnan(values).any()]:
        said.append(f"Covariate {name} has missing values, which MARK cannot take; it is left out.")
        del numeric[name]
    group, labels = _groups(text, len(symbols), said)
    if labels != ["1"] or numeric:
        options += " " + argument("groups", ",".join(labels) if labels != ["1"] else "1")
    if numeric:
        options += " " + argument("covariates", ",".join(numeric))
    if (data.count % 1).any():
        options += " --accept fractional-counts"
    options = " ".join(options.split())
    if options:
        out.write(f"/* simlab reads this with: {options.replace('*/', '* /')} */\n")
        said.append(f"Read it back with: {options}")
    signed = np.where(data.removed, -data.count, data.count)
    counts = [figures(np.where(group == at, signed, 0)) for at in range(len(labels))]
    fields = zip(as_text(symbols), *counts, *map(figures, numeric.values()), strict=True)
    out.writelines(f"{' '.join(record)};\n" for record in fields)
    return said


def _groups(text: dict[str, Array], size: int, said: list[str]) -> tuple[Array, list[str]]:
    """MARK has one set of groups, so text covariates are crossed, as far as they stay few."""
    joined = np.full(size, "", object)
    used: list[str] = []
    for name, values in text.items():
        crossed = joined + "_" * bool(used) + np.where(values == "", "unknown", values)
        if len(set(crossed)) > _MOST_GROUPS:
            said.append(f"Covariate {name} would make over {_MOST_GROUPS} groups; it is left out.")
        else:
            joined, used = crossed, [*used, name]
    if used and used != ["group"]:
        said.append(f"The values of {' and '.join(used)} become the groups.")
    group, labels = pd.factorize(joined, sort=True)
    return group, [re.sub(r"[\s,]+", "_", label) or "1" for label in labels]
