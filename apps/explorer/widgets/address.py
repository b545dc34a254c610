"""A page's state, which is also its URL, and the widgets that are tied to it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from apps.course.setups import Control
from apps.explorer.widgets.show import literal
from simlab import InputError

_MOST_CHARACTERS = 30_000


class Address:
    """Texts by key. A page keeps them while the visitor looks at another.

    The session holds them and the URL follows, since a second click can come with the URL from
    before the first. A URL that changes with no click (the Back button) is followed in turn.
    """

    def __init__(self, page: str, *, public: bool = True) -> None:
        state, self.page, self.public = st.session_state, page, public
        self.values: dict[str, str] = state.setdefault(f"address of {page}", {})
        arrived = state.get("page") != page
        clicked, state["page"] = state.pop("clicked", False), page
        if public:
            given = st.query_params.to_dict()
            if not clicked and (given or not arrived):
                self.values.clear()
                self.values.update(given)
            if given != self.values:
                st.query_params.from_dict(self.values)

    def check_size(self) -> None:
        if sum(map(len, (*self.values, *self.values.values()))) > _MOST_CHARACTERS:
            raise InputError("This address is too long. Start again.")

    def get(self, key: str, default: str = "") -> str:
        return self.values.get(key, default)

    def whole(self, key: str, default: int, most: int) -> int:
        text = self.get(key, str(default))
        if not (text.isascii() and text.isdecimal() and len(text) < 12 and int(text) <= most):
            raise InputError(f"{key} = {text[:20]}: give a whole number from 0 to {most:,}.")
        return int(text)

    def update(self, changes: Mapping[str, object], *, afresh: bool = False) -> None:
        """For a callback. None takes a key out."""
        if afresh:
            self.values.clear()
        for key, value in changes.items():
            self.values.pop(key, None)
            if value is not None:
                self.values[key] = str(value)
        st.session_state["clicked"] = True

    def tie(
        self,
        key: str,
        value: Any,
        changes: Callable[[Any], Mapping[str, object]] | None = None,
        *,
        afresh: bool = False,
        shape: object = "",
    ) -> dict[str, Any]:
        """The arguments that make a widget show `value`, and write its changes here."""
        name = f"{self.page}:{key}{shape and f':{shape}'}"
        if name not in st.session_state or st.session_state[name] != value:
            st.session_state[name] = value

        def changed() -> None:
            new = st.session_state[name]
            self.update(changes(new) if changes else {key: new}, afresh=afresh)

        return {"key": name, "on_change": changed}

    def slider(
        self, control: Control, value: float, also: Mapping[str, object] = {}, **options: Any
    ) -> None:
        """A slider that stretches to hold a value from outside its range."""
        figures = [min(control.min, value), max(control.max, value), control.step, value]
        kind = int if all(float(figure).is_integer() for figure in figures) else float
        low, high, step, value = map(kind, figures)
        digits = next((n for n in range(10) if abs(round(step, n) - step) < 1e-12), 10)

        def changes(new: float) -> dict[str, object]:
            return {control.key: control.number(new), **also}

        st.slider(
            literal(control.label),
            low,
            high,
            step=step,
            format=f"%.{digits}f" if kind is float else "%d",
            help=literal(control.help) or None,
            **self.tie(control.key, value, changes, shape=(low, high, step)),
            **options,
        )

    def stepper(
        self, control: Control, stops: Sequence[float], value: float, **options: Any
    ) -> None:
        """A slider whose stops are at unequal steps. It adds one for a value between them."""
        stops = sorted({control.number(stop) for stop in (*stops, value)})
        st.select_slider(
            literal(control.label),
            stops,
            format_func="{:,g}".format,
            help=literal(control.help) or None,
            **self.tie(control.key, control.number(value), shape=stops),
            **options,
        )

    def tabs(self, key: str, labels: Mapping[str, str], **options: Any) -> str:
        """One of a few views, side by side; the first by default."""
        chosen = self.choice(key, list(labels))
        st.segmented_control(
            key.capitalize(),
            list(labels),
            format_func=labels.__getitem__,
            required=True,
            label_visibility="collapsed",
            wrap=True,
            **self.tie(key, chosen),
            **options,
        )
        return chosen

    def select(self, key: str, label: str, labels: Mapping[str, str], **options: Any) -> str:
        """One of a list; the first by default."""
        chosen = self.choice(key, list(labels))
        tie = self.tie(key, chosen, afresh=options.pop("afresh", False))
        st.selectbox(label, list(labels), format_func=labels.__getitem__, **tie, **options)
        return chosen

    def choice(self, key: str, choices: Sequence[str]) -> str:
        return self.get(key) if self.get(key) in choices else choices[0]
