"""Writing files so that nothing is lost: no silent overwriting, no half-written file."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simlab.support.errors import InputError


def as_path(given: str | os.PathLike[str]) -> Path:
    """A path as a user gave it, with `~` standing for their home folder."""
    return Path(os.path.expanduser(given))  # noqa: PTH111  (Path.expanduser raises with no home)


def check_free(path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Refuse now, before any long work, a path that could not be written afterwards."""
    path = as_path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists already. Choose another name, or replace it with --force "
            "(overwrite=True in Python)."
        )
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Create it first.")
    return path


@contextmanager
def atomic(path: str | os.PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path to write to, which takes the place of `path` only when complete."""
    path = check_free(path, overwrite=overwrite)
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}. Check that the disk has "
            "room and that you may write there."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
