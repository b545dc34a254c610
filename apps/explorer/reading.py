"""The widgets that settle how an upload is read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import streamlit as st
import tomli_w

from apps.explorer.uploads import Upload
from apps.explorer.widgets import show
from simlab import Unsettled
from simlab.files.request import flag
from simlab.support.settings import parse_toml

_MOST_KEYS = 12
_EXAMPLES = 'dead = {2 = "hunting"}\ntimes = 1985\nkeep = {sex = "F"}'


def options(upload: Upload) -> None:
    """The age at marking, which most files leave out; and every other option, as text."""
    age = upload.options.get("age")
    with st.form(f"options {upload.options}", border=False):
        simple = float(age) if isinstance(age, int | float) and 0 <= age <= 150 else None
        years = st.number_input(
            "Age at marking, in years",
            0.0,
            150.0,
            simple,
            1.0,
            placeholder="As the file says",
            format="%g",
        )
        others = {k: v for k, v in upload.options.items() if k != "age" or simple is None}
        text = st.text_area(
            "Other reading options",
            tomli_w.dumps(others),
            placeholder=_EXAMPLES,
            max_chars=4000,
            height=110,
        )
        if st.form_submit_button("Read again"):
            with show.explained():
                given = parse_toml(text, "The reading options")
                _read_again(upload, given | ({} if years is None else {"age": years}))


def settle(upload: Upload, question: Unsettled) -> None:
    """Ask what the reader could not tell."""
    show.text(str(question), "problem")
    name, keys, choices = question.option, question.keys[:_MOST_KEYS], list(question.choices)
    with st.form(f"settle {name} {keys}", border=False, width=640):
        if name in ("dead", "alive") and keys:
            answer = _codes(keys)
        elif keys:
            answer = {name: {key: _entry(name, key, choices) for key in keys}}
        elif choices == [True]:
            answer = {name: st.checkbox("Leave those records out")}
        elif choices:
            answer = {name: st.selectbox(flag(name), choices[:200], None)}
        else:
            text = st.text_input(flag(name), placeholder="Several go between commas").strip()
            answer = {name: text.split(",") if "," in text else text}
        if st.form_submit_button("Settle", type="primary"):
            merged = dict(upload.options)
            for option, value in answer.items():
                if isinstance(value, dict):
                    known = merged[option] if isinstance(merged.get(option), dict) else {}
                    value = known | {k: v for k, v in value.items() if v not in (None, "", [])}
                if value not in (None, "", {}):
                    merged[option] = value
            _read_again(upload, merged)


def _codes(codes: tuple[str, ...]) -> dict[str, Any]:
    answer: dict[str, Any] = {"dead": {}, "alive": {}}
    meanings = {"dead": "Reported dead", "alive": "Seen alive"}
    for code in codes:
        first, second = st.columns(2)
        label = show.literal(f"Code {code}")
        meaning = first.selectbox(
            f"{label} means", list(meanings), format_func=meanings.__getitem__
        )
        example = "hunting, natural, breeder…"
        answer[meaning][code] = second.text_input(
            f"{label}: its cause, or kind", placeholder=example
        )
    return answer


def _entry(option: str, key: str, choices: list[Any]) -> Any:
    label = show.literal(f"{flag(option)} {key}")
    if option == "age":
        return st.number_input(label, 0.0, 150.0, None, 1.0, placeholder="Unknown")
    return st.selectbox(label, choices[:200], None) if choices else st.text_input(label)


def _read_again(upload: Upload, given: Mapping[str, Any]) -> None:
    st.session_state["upload"] = replace(upload, options=given)
    st.rerun()


def flags(upload: Upload) -> Iterator[str]:
    """The same options, as the command line takes them."""
    for option, value in upload.options.items():
        if isinstance(value, Mapping):
            for key, values in value.items():
                for one in values if isinstance(values, list) else [values]:
                    yield from (flag(option), f"{key}={one}")
        elif isinstance(value, bool):
            yield from [flag(option)] * value
        else:
            yield flag(option)
            yield ",".join(map(str, value)) if isinstance(value, list) else str(value)
