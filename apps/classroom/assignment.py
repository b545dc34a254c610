"""An assignment as a folder: what is handed out, and beside it the teacher's key."""

import io
import secrets
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from apps.classroom import truths
from apps.classroom.sheet import sheet
from apps.course.setups import value_at
from simlab import InputError, Scenario
from simlab.files.cell_text import inert
from simlab.files.layouts import native
from simlab.scenario.loading import scenario_estimators
from simlab.study.design import attempt
from simlab.support.safe_files import atomic

KEY, STUDENTS, BLANK = "key.csv", "students", "answers.csv"
SOUND = "sound method"
"""The key's column for the estimate of the method that the scenario names as its cure."""
_NAME = "student-*[0-9]"
_OURS = (
    KEY,
    f"truths/{_NAME}.toml",
    f"{STUDENTS}/{_NAME}/{_NAME}.csv",
    f"{STUDENTS}/{_NAME}/task.html",
)


def assign(
    scenario: Scenario,
    students: int,
    folder: Path,
    *,
    vary: Iterable[str] = (),
    tell: Sequence[str] = (),
    seed: int | None = None,
    overwrite: bool = False,
    progress: Callable[[Sequence[int]], Iterable[int]] = iter,
) -> pd.DataFrame:
    """Write the assignment and return its key. With no `seed`, nobody can make it again."""
    ranges, old = truths.ranges_of(scenario, vary), _earlier_files(folder, overwrite)
    _check_told(scenario, tell)
    chance = np.random.default_rng(secrets.randbits(128) if seed is None else seed)
    files: dict[str, str] = {}
    rows = []
    for number in progress(range(1, students + 1)):
        name = f"student-{number:0{max(len(str(students)), 2)}}"
        truth, out = truths.draw(scenario, ranges, chance), io.StringIO()
        native.write(truth.data, out)
        told = {key: value_at(truth.scenario, key) for key in tell}
        again = f"# These animals again, in another order: simlab simulate {name}.toml --seed"
        files |= {
            f"truths/{name}.toml": f"{again} {truth.seed}\n{truth.scenario.to_toml()}",
            f"{STUDENTS}/{name}/{name}.csv": out.getvalue(),
            f"{STUDENTS}/{name}/task.html": sheet(number, f"{name}.csv", truth.data, told),
        }
        drawn = {k: v for k, v in truth.drawn.items() if k != truths.rate_key(scenario)}
        rows.append({"student": number, "truth": truth.scenario.rate, **drawn, **_found(truth)})
    key = pd.DataFrame(rows)
    files[KEY] = key.rename(columns=inert).to_csv(index=False, lineterminator="\n")
    if not (folder / BLANK).exists():  # it may hold a class's answers by now
        blanks = "".join(f"{number},,,\n" for number in key["student"])
        files[BLANK] = f"student,estimate,lower,upper\n{blanks}"
    _write(folder, files, old)
    return key


def _found(truth: truths.Truth) -> dict[str, float]:
    """What the scenario's first method finds in a student's data, and what its cure does."""
    methods, threat = scenario_estimators(truth.scenario), truth.scenario.threat
    wanted = {label: label for label in list(methods)[:1]}
    if threat and threat.cure in methods:
        wanted[SOUND] = threat.cure
    fits = {name: attempt(methods[label], truth.data) for name, label in wanted.items()}
    return {
        name: round(fit.rate.estimate, 4) if fit.rate.se > 0 else np.nan
        for name, fit in fits.items()
    }


def _check_told(scenario: Scenario, tell: Sequence[str]) -> None:
    for key in tell:
        if key == truths.rate_key(scenario):
            raise InputError(f"--tell {key}: that is the answer. Leave it out.")
        if not isinstance(value_at(scenario, key), int | float):
            raise InputError(
                f"--tell {key}: the scenario has no number under this key. Give one such as "
                "causes.hunting.recovery or survey.detection."
            )


def _earlier_files(folder: Path, overwrite: bool) -> list[Path]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a folder.")
    old = [path for pattern in _OURS for path in folder.glob(pattern)]
    if old and not overwrite:
        raise InputError(
            f"{folder} holds an assignment already, and a new one has other answers. Choose "
            "another folder, or replace it and its key with --force."
        )
    return old


def _write(folder: Path, files: dict[str, str], old: Iterable[Path]) -> None:
    for name, text in files.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder} cannot be made: {error.strerror}. Choose another."
            ) from None
        with atomic(folder / name, overwrite=True) as draft:
            draft.write_text(text, encoding="utf-8")
    for path in set(old) - {folder / name for name in files}:  # the key no longer has them
        path.unlink()
        with suppress(OSError):
            path.parent.rmdir()
