"""Printing. Results go to standard output, notes to standard error, and users' text stays text."""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNLIMITED = 10_000


def say(text: str = "") -> None:
    print(_plain(text))


def print_file(text: str) -> None:
    """Print text that is meant to be saved, so in UTF-8 whatever the console's code page."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        return say(text)
    sys.stdout.flush()
    sys.stdout.buffer.write(f"{_plain(text)}\n".encode(errors="replace"))
    sys.stdout.buffer.flush()


def note(text: str) -> None:
    print(_plain(text), file=sys.stderr)


def print_json(value: Any) -> None:
    print(as_json_text(value))


def as_json_text(value: Any) -> str:
    """Strict JSON, with null for whatever is not a finite number. A table gives its rows."""
    return json.dumps(_strict(value), indent=2, allow_nan=False)


def print_table(frame: "pd.DataFrame", title: str | None = None) -> None:
    """Print a table. A narrow terminal wraps its lines; no figure is ever cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in frame.items():
        numeric = column.dtype.kind in "iuf"
        table.add_column(_plain(str(name)), justify="right" if numeric else "left")
    for row in frame.itertuples(index=False):
        table.add_row(*map(_cell, row))
    console = Console(markup=False, emoji=False, highlight=False, width=_UNLIMITED)
    if title:
        console.print(_plain(title), style="bold")
    console.print(table)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e12:
            return f"{value:.0f}"
        return f"{value:.2f}" if 100 <= abs(value) < 1e12 else f"{value:#.4g}"
    return _plain(str(value))


def _plain(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return _CONTROL.sub("?", text)


def _strict(value: Any) -> Any:
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
