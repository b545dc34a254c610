"""MARK's recovery matrices: a row a cohort, a column a year of recovery, then the numbers marked.

    recovery matrix group=1;
     9 5 2;
       8 6;
    100 110;

Of the 100 marked on the first occasion, 9 were recovered before the second, 5 in the year after
that and 2 in the next. Each cell becomes a history with a count.
"""

import re

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED
from simlab.files.request import Request
from simlab.files.rows import Records
from simlab.support.errors import shorten, some
from simlab.support.sizes import check_size

_HEADING = re.compile(r"\brecovery\s+matrix\b([^;\n]*);?", re.IGNORECASE)
_ROW = re.compile(r"[^;\s][^;]*")
_COUNT = re.compile(r"\d{1,12}", re.ASCII)

_Row = tuple[int, list[int]]
"""A row's line and its counts."""


def recognises(text: str) -> bool:
    return bool(_HEADING.search(text[:20_000]))


def read(text: str, request: Request) -> Records:
    """Read a text from which the comments have been taken."""
    headings = list(_HEADING.finditer(text))
    if text[: headings[0].start()].strip("; \t\n"):
        raise request.fault("it holds both histories and a recovery matrix. Keep one of them.")
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    cells, years, line, counted_to = [], set(), 1, 0
    for group, (heading, end) in enumerate(zip(headings, ends, strict=True)):
        rows = []
        for row in _ROW.finditer(text, heading.end(), end):
            line, counted_to = line + text.count("\n", counted_to, row.start()), row.start()
            rows.append((line, _counts(row[0], line, request)))
        if len(rows) < 2:
            problem = "a recovery matrix needs a row for each cohort, then the numbers marked."
            raise request.fault(f"{problem} End each with a semicolon.", line)
        check_size(len(rows) * len(rows[0][1]), len(rows[0][1]) + 1, what=request.name)
        years.add(len(rows[0][1]))
        cells += [(group, *cell) for cell in _cells(rows, request)]
    if len(years) > 1:
        raise request.fault(f"its groups differ in their years of recovery: {some(sorted(years))}.")
    group_of, lines, marked, death, count = np.array(cells).T
    sightings = np.full((len(cells), years.pop() + 1), NOT_SURVEYED, np.int8)
    sightings[np.arange(len(cells)), marked] = 1
    request.note("Each cell of the matrix is a count of deaths; no live animal was looked for.")
    records = Records(
        lines,
        {"sightings": sightings, "death": death, "cause": np.where(death == NEVER, NEVER, 0)},
        {"causes": [request.unstated_cause("1")]},
    )
    if len(headings) > 1 or isinstance(request.options.groups, list):
        labels = _labels([heading[1] for heading in headings], request)
        records.covariates["group"] = np.array(labels, object)[group_of]
        request.note(f"Groups ({some(labels)}) are pooled unless a model names group.")
    return records.counted(count.astype(float))


def _counts(row: str, line: int, request: Request) -> list[int]:
    for field in row.split():
        if not _COUNT.fullmatch(field):
            raise request.fault(f'"{shorten(field)}" is no count of animals. Correct it.', line)
    return list(map(int, row.split()))


def _cells(rows: list[_Row], request: Request) -> list[tuple[int, int, int, int]]:
    """The line, occasion of marking, occasion of death and count of each history."""
    *cohorts, (last_line, marked) = rows
    years, cells = len(cohorts[0][1]), []
    if len(marked) != len(cohorts) or len(cohorts) > years:
        problem = f"{len(marked)} numbers marked follow {len(cohorts)} cohorts of {years} years."
        raise request.fault(f"{problem} Look for a missing semicolon or number.", last_line)
    for cohort, (line, recovered) in enumerate(cohorts):
        if len(recovered) == years and not any(recovered[:cohort]):  # zeros under the diagonal
            recovered = recovered[cohort:]
        if len(recovered) != years - cohort:
            problem = f"cohort {cohort + 1} has {len(recovered)} years, and needs {years - cohort}."
            raise request.fault(f"{problem} Look for a missing semicolon or number.", line)
        if sum(recovered) > marked[cohort]:
            problem = f"{sum(recovered):,} were recovered of {marked[cohort]:,} marked. Correct it."
            raise request.fault(problem, line)
        cells += [(line, cohort, death, n) for death, n in enumerate(recovered, cohort + 1)]
        cells.append((line, cohort, NEVER, marked[cohort] - sum(recovered)))
    return cells


def _labels(headings: list[str], request: Request) -> list[str]:
    """Each matrix's group: its number, or the name that the user gives to that number."""
    stated = [re.search(r"group\s*=\s*(\d{1,6})", heading, re.IGNORECASE) for heading in headings]
    numbers = [int(found[1]) if found else at for at, found in enumerate(stated, 1)]
    names = request.options.groups
    if not isinstance(names, list):
        return [str(number) for number in numbers]
    in_order = sorted(set(numbers))
    if len(names) != len(in_order):
        problem = f"--groups names {len(names)} groups, and it has {len(in_order)}. Name each once."
        raise request.ask("groups", problem, choices=[len(in_order)])
    return [names[in_order.index(number)] for number in numbers]
