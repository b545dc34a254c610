"""Putting results on the page. Every text is escaped: a label or a file's name is only text."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from apps.course.glossary import Entry
from apps.course.views.stage import Picture, View, in_plain_words
from apps.explorer import trials
from apps.explorer.work import QUICK, SLOW, Visitor
from simlab import InputError
from simlab.charts.theme import in_words
from simlab.files.cell_text import inert
from simlab.study.design import reason

Result = TypeVar("Result")
Files = Mapping[str, str | Callable[[], bytes]]
"""By name: the content, or what makes it when it is asked for."""

_HEADINGS = {"z_p": "p of z", "c_hat": "c-hat", "chi2": "Chi-squared"} | {
    k: k for k in ("p", "z", "df")
}
_ROLES = {"problem": ' role="alert"', "right": ' role="status"', "wrong": ' role="status"'}
_MOST_ROWS, _MOST_NOTES = 200, 30


def visitor() -> Visitor:
    if "visitor" not in st.session_state:
        st.session_state["visitor"] = Visitor()
    return st.session_state["visitor"]


def ask(
    function: Callable[..., Result], *arguments: Any, slow: bool = False, private: bool = False
) -> Result:
    """Work something out in a worker. `private` for whatever comes from an upload."""
    return visitor().ask(
        function,
        *arguments,
        lane=SLOW if slow else QUICK,
        private=private,
        # Streamlit ends a run that a newer click has overtaken when it next reads the state.
        still_wanted=lambda: st.session_state.get("page"),
    )


def later(function: Callable[..., bytes], *arguments: Any) -> Callable[[], bytes]:
    """A download, made only when it is clicked."""
    return partial(visitor().ask, function, *arguments, lane=SLOW, private=True)


@contextmanager
def explained(place: Any = st) -> Iterator[None]:
    """Say on the page what went wrong, in place of a traceback."""
    try:
        yield
    except InputError as error:
        text(str(error), "problem", place)
    except Exception as error:
        logging.getLogger("simlab").exception("The explorer met a fault.")
        text(f"simlab met a fault of its own here: {reason(error)}", "problem fault", place)


def text(words: str, kind: str = "plain", place: Any = st) -> None:
    """Paragraphs, in one of the styles of the style sheet."""
    paragraphs = "".join(f"<p>{escape(part)}</p>" for part in words.strip().split("\n\n"))
    role = _ROLES.get(kind.split()[0], "")
    place.html(f'<div class="{kind}"{role}>{paragraphs}</div>')


def controls_and_charts() -> Sequence[Any]:
    """A narrow column and a wide one. On a phone the wide one, with the charts, comes first."""
    return st.container(key="charts_first").columns([1, 3.2], gap="medium")


def headline(sentences: Sequence[str], place: Any = st) -> None:
    first, *rest = map(escape, sentences[:2] or [""])
    place.html(
        f'<div class="headline" aria-live="polite"><h1>{first}</h1><p>{" ".join(rest)}</p></div>'
    )


def literal(words: str) -> str:
    """For a widget's label, which Streamlit reads as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", words)


def picture(one: Picture, taller: float = 1) -> None:
    if one.title:
        text(one.title, "caption")
    spec = one.for_a_screen(taller)
    spec["config"]["text"] = {"font": "Source Sans, sans-serif"}
    width: Any = "content" if spec["autosize"]["type"] == "pad" else "stretch"
    st.vega_lite_chart(one.table, spec, theme=None, width=width, alt=one.title or "Chart")


def pictures(view: View, taller: float = 1) -> None:
    """Side by side, three at most; on a phone, one under another."""
    still = view.still_pictures
    for start in range(0, len(still), 3):
        row = still[start : start + 3]
        columns = st.columns(min(len(still), 3), gap="medium" if len(row) < 3 else "small")
        for column, one in zip(columns, row, strict=False):
            with column:
                picture(one, taller)


def table(frame: pd.DataFrame) -> None:
    def cell(value: float) -> str:
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else f"{value:z.3f}"

    if "estimator" in frame:
        frame = in_plain_words(frame)
    shown = frame.head(_MOST_ROWS).rename(columns=lambda name: _heading(str(name)))
    with pd.option_context("display.max_colwidth", None):
        html = shown.to_html(index=False, border=0, na_rep="–", float_format=cell)
    more = f"<p>The first {_MOST_ROWS} rows of {len(frame):,}.</p>" * (len(frame) > _MOST_ROWS)
    st.html(f'<div class="table" tabindex="0">{html}</div>{more}')


def _heading(column: str) -> str:
    return (
        "Its Monte Carlo SE"
        if column.endswith("_mcse")
        else _HEADINGS.get(column) or in_words(column)
    )


def notes(view: View, *, folded: bool = True) -> None:
    """Warnings and what was done with the data."""
    lines = list(dict.fromkeys(view.notes))
    if not lines:
        return
    items = "".join(f"<li>{escape(line)}</li>" for line in lines[:_MOST_NOTES])
    items += f"<li>And {len(lines) - _MOST_NOTES} more.</li>" * (len(lines) > _MOST_NOTES)
    summary = f"<summary>{len(lines)} note{'s' * (len(lines) > 1)} on this result</summary>"
    body = f"<details>{summary}<ul>{items}</ul></details>" if folded else f"<ul>{items}</ul>"
    st.html(f'<div class="notes">{body}</div>')


def definitions(entries: Sequence[Entry], heading: str = "", *, folded: bool = False) -> None:
    """Some of the glossary, under a heading that may fold it away."""
    rows = "".join(
        f"<div><dt>{escape(term)} <code>{escape(code)}</code></dt><dd>{escape(meaning)}</dd></div>"
        for term, code, meaning in entries
    )
    if folded:
        body = f"<details><summary>{escape(heading)}</summary><dl>{rows}</dl></details>"
    else:
        body = f"<h2>{escape(heading)}</h2><dl>{rows}</dl>"
    if entries:
        st.html(f'<div class="glossary">{body}</div>')


def downloads(view: View, files: Files | None = None, command: str = "") -> None:
    """Every table and chart of a view, other `files`, and the command that repeats it."""
    if st.button("Download", icon=":material/download:"):
        _offer(view, files, command)


@st.dialog("Download", width="medium")
def _offer(view: View, files: Files | None, command: str) -> None:
    offered: dict[str, Any] = dict(files or {})
    for name, frame in view.tables.items():
        offered[f"{_slug(name)}.csv"] = partial(_csv, frame)
    for number, one in enumerate(view.pictures, start=1):
        name = f"chart-{number}"
        offered |= {f"{name}.{kind}": later(trials.rendered, one, kind) for kind in ("png", "svg")}
        if one.table is not None:
            offered[f"{name}.csv"] = partial(_csv, one.table)
    with st.container(horizontal=True, gap="xsmall"):
        for name, content in offered.items():
            st.download_button(literal(name), content, name, on_click="ignore")
    if command:
        text("The same from the command line:", "small")
        st.code(command, language=None, wrap_lines=True)


def _csv(frame: pd.DataFrame) -> bytes:
    safe = frame.map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    return safe.rename(columns=inert).to_csv(index=False, lineterminator="\n").encode()


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
