"""The widgets that settle how an upload is read."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import streamlit as st

from apps.explorer.own_data.uploads import Upload, entries
from apps.explorer.own_data.wording import LABELS, as_a_question
from apps.explorer.widgets import show
from simlab import Unsettled
from simlab.files.options import ANY_OTHER, CODE_OPTIONS, SEPARATORS, Coding, Layout

Answers = dict[str, Any]
"""Options of `simlab.read`."""
Columns = Mapping[str, Sequence[str]]

_MOST_KEYS, _MOST_CHOICES = 30, 300
_MEANINGS = {
    "dead": "Reported dead",
    "alive": "Seen alive",
    "missed": "Not seen",
    "unsurveyed": "Nobody looked",
}
_UNNAMED = {"dead": "natural", "alive": "seen"}
_LISTS = ("missed", "unsurveyed", "accept")
_CHOICES: dict[str, Sequence[Any]] = {
    "year_starts": calendar.month_name[1:],
    "coding": get_args(Coding),
    "layout": get_args(Layout),
    "date_order": ("day-first", "month-first"),
    "days_since": ("1900", "1970"),
    "decimal": ("point", "comma"),
    "drop_impossible": (True,),
}
_HINTS = {
    "times": "The first, or all: 2001,2002,2004",
    "first_interval": "Such as 0.67",
    "groups": "How many, or their names: male,female",
    "covariates": "Such as weight,wing",
    "separator": f"A character, or {', '.join(SEPARATORS)}",
    "encoding": "Such as cp1250",
    "sheet": "Several go between commas",
}
_UNASKED = ("dead", "columns", "keep", *_HINTS, *_CHOICES)
_AGE_WAYS = {
    "file": "As the file says",
    "one": "The same for all",
    "column": "A column holds the years",
    "values": "By the values of a column",
}


def settle(upload: Upload, question: Unsettled) -> None:
    """Ask what the reader could not tell."""
    show.text(as_a_question(question), "problem")
    option, keys = question.option, question.keys[:_MOST_KEYS]
    choices = question.choices[:_MOST_CHOICES]
    with st.form(f"settle {option} {keys} {choices}", border=False, width=640):
        if keys and option in CODE_OPTIONS:
            answers = _codes(keys, [option, *question.alternatives])
        elif keys and option == "age":
            answers = _ages_of(str(upload.options.get("age", "")), keys)
        elif keys:
            answers = {option: {key: _column_or_value(option, key, choices) for key in keys}}
        else:
            answers = {option: _value(option, choices)}
        if st.form_submit_button("Settle", type="primary"):
            _read_again(upload, merged(upload.options, answers))


def ages(upload: Upload, columns: Columns) -> None:
    """The age at marking, which most files leave out."""
    listed = [name for name, values in columns.items() if values]
    offered = {"column": bool(columns), "values": bool(listed)}
    ways = [way for way in _AGE_WAYS if offered.get(way, True)]
    given = upload.options.get("age")
    current = {float: "one", str: "column", dict: "values"}.get(type(given), "file")
    way = st.radio(
        LABELS["age"],
        ways,
        ways.index(current) if current in ways else 0,
        format_func=_AGE_WAYS.__getitem__,
    )
    if way == "file" and given is None:
        return
    column = ""
    if way in offered:
        names = listed if way == "values" else list(columns)
        likely = next((n for n, name in enumerate(names) if "age" in name), 0)
        column = st.selectbox("Column", names, likely)
    with st.form(f"ages {way} {column}", border=False):
        answers: Answers = {"age": column}
        if way == "one":
            years = given if isinstance(given, float) else 0.0
            answers = {"age": st.number_input("Years", 0.0, 150.0, years, 1.0, format="%g")}
        elif way == "values":
            answers = _ages_of(column, columns[column], given if isinstance(given, dict) else {})
        if st.form_submit_button("Use these ages", type="primary"):
            _read_again(upload, merged(_without(upload.options, "age"), answers))


def more(upload: Upload, columns: Columns) -> None:
    """Any option that the reader did not ask about, and a way to take back each answer."""
    offered = [option for option in _UNASKED if option != "keep" or any(columns.values())]
    option = st.selectbox(
        "Tell the reader more", offered, None, format_func=LABELS.__getitem__, placeholder="Choose"
    )
    if option:
        column = ""
        if option == "keep":
            column = st.selectbox("By the column", [name for name in columns if columns[name]])
        with st.form(f"more {option} {column}", border=False):
            answers = _unasked(option, column, columns)
            if st.form_submit_button("Read again"):
                _read_again(upload, merged(upload.options, answers))
    for name, value in upload.options.items():
        said = "yes" if value is True else ", ".join(entries(value)).replace("=", " is ")
        show.text(f"{_MEANINGS.get(name) or LABELS[name]}: {said}", "small")
        if st.button(f"Undo “{_MEANINGS.get(name) or LABELS[name]}”", type="tertiary"):
            _read_again(upload, _without(upload.options, name))


def merged(options: Mapping[str, Any], answers: Answers) -> Answers:
    """The options with these answers too. Blanks change nothing, and a code has one meaning."""
    answers = {
        name: {k: v for k, v in value.items() if v} if isinstance(value, dict) else value
        for name, value in answers.items()
    }
    answers = {k: v for k, v in answers.items() if v is not False and v not in (None, "", [], {})}
    codes = {code for name in CODE_OPTIONS for code in answers.get(name, ())}
    result = dict(options)
    for name in result.keys() & CODE_OPTIONS:
        old = result[name]
        kept = [code for code in old if code not in codes]
        result[name] = {code: old[code] for code in kept} if isinstance(old, dict) else kept
    for name, value in answers.items():
        old = result.get(name)
        if isinstance(value, dict) and isinstance(old, dict):
            value = old | value
        elif name in _LISTS:
            value = list(dict.fromkeys([*(old or ()), *value]))
        result[name] = value
    return {name: value for name, value in result.items() if value not in ([], {})}


def _unasked(option: str, column: str, columns: Columns) -> Answers:
    if option == "dead":
        return _code(st.text_input("Code, as the file has it").strip(), "The code", CODE_OPTIONS)
    if option == "columns":
        role = st.text_input("Role", placeholder="id, date, year, fate, state…").strip()
        name = st.text_input("The column's name", placeholder="Or none").strip()
        return {option: {role: name}} if role else {}
    if option == "keep":
        return {option: {column: st.multiselect("Keep these", columns[column], wrap=True)}}
    return {option: _value(option, _CHOICES.get(option, ()))}


def _value(option: str, choices: Sequence[Any]) -> Any:
    label = _MEANINGS.get(option) or LABELS[option]
    if option == "drop_impossible":
        return st.checkbox(label)
    if option == "accept":
        return list(choices) * st.checkbox(label)
    if choices and option in ("sheet", *_LISTS):
        return st.multiselect(label, choices, wrap=True)
    if choices:
        return st.selectbox(label, choices, None)
    return st.text_input(label, placeholder=_HINTS.get(option)).strip()


def _codes(codes: Sequence[str], meanings: Sequence[str]) -> Answers:
    answers: Answers = {}
    if _UNNAMED.keys() & meanings:
        blank = "With no name, a death counts as natural, and a live animal as a plain sighting."
        show.text(
            f"Name causes of death, or sites and states, to tell them apart. {blank}", "small"
        )
    for code in codes:
        label = "Any other code" if code == ANY_OTHER else show.literal(f"Code {code}")
        answers = merged(answers, _code(code, label, meanings))
    return answers


def _code(code: str, label: str, meanings: Sequence[str]) -> Answers:
    """No meaning is chosen beforehand: a death taken for a sighting would pass unnoticed."""
    with st.container(horizontal=True):
        meaning = st.selectbox(f"{label} means", meanings, None, format_func=_MEANINGS.__getitem__)
        name = ""
        if _UNNAMED.keys() & meanings:
            hint = "If any: hunting, breeder…"
            name = st.text_input(f"{label}: its cause, or state", placeholder=hint).strip()
    if not (code and meaning):
        return {}
    return {meaning: {code: name or _UNNAMED[meaning]} if meaning in _UNNAMED else [code]}


def _ages_of(column: str, values: Sequence[str], given: Mapping[str, str] = {}) -> Answers:
    show.text("Give years, or bounds such as 2+ or 3-5. A blank is an unknown age.", "small")
    keys = {f"{column}:{value}": show.literal(f"Age of {value}") for value in values}
    return {"age": {k: st.text_input(label, given.get(k, "")).strip() for k, label in keys.items()}}


def _column_or_value(option: str, key: str, choices: Sequence[str]) -> Any:
    if option == "keep":
        return st.multiselect(show.literal(f"Keep the animals whose {key} is"), choices, wrap=True)
    label = show.literal(f"The column for “{key}”")
    return st.selectbox(label, choices, None, lambda name: "No column" if name == "none" else name)


def _without(options: Mapping[str, Any], option: str) -> Answers:
    return {name: value for name, value in options.items() if name != option}


def _read_again(upload: Upload, options: Answers) -> None:
    st.session_state["upload"] = replace(upload, options=options)
    st.rerun()
