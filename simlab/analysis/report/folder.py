"""An analysis as a folder of files."""

import os
from pathlib import Path

from simlab.analysis.findings import TABLES, Findings
from simlab.analysis.report.page import report
from simlab.files.cell_text import inert
from simlab.support.errors import InputError
from simlab.support.safe_files import as_path, atomic

REPORT = "report.html"
_NAMES = (REPORT, "model.toml", "twin.toml", *(f"{name}.csv" for name in (*TABLES, "estimates")))


def check_folder(folder: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Refuse now, before the long work, a folder that could not be written afterwards."""
    path = as_path(folder)
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Give the name of a folder.")
    if not overwrite and (taken := [name for name in _NAMES if (path / name).exists()]):
        raise InputError(
            f"{path} already holds {taken[0]}. Choose another folder, or replace the analysis "
            "there with --force (overwrite=True in Python)."
        )
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be made: {error.strerror}. Choose another.") from None
    return path


def files(found: Findings, title: str) -> dict[str, str]:
    """The text of each file of an analysis's folder."""
    texts = {REPORT: report(found, title)}
    if found.fit:
        texts["model.toml"] = found.model_toml()
        try:
            texts["twin.toml"] = found.twin().to_toml()
        except InputError as reason:
            texts["twin.toml"] = f"# These data have no twin. {' '.join(str(reason).split())}\n"
    for name, table in found.tables().items():
        words = table.select_dtypes(exclude=["number", "bool"])
        table = table.assign(**{str(column): cells.map(inert) for column, cells in words.items()})
        texts[f"{name}.csv"] = table.to_csv(index=False, lineterminator="\n")
    return texts


def save(found: Findings, folder: str | os.PathLike[str], title: str, overwrite: bool) -> list[str]:
    path, texts = check_folder(folder, overwrite=overwrite), files(found, title)
    for name, text in texts.items():
        with atomic(path / name, overwrite=True) as draft:
            draft.write_text(text, encoding="utf-8")
    for name in set(_NAMES) - set(texts):  # of an earlier analysis, which they would misreport
        (path / name).unlink(missing_ok=True)
    return list(texts)
