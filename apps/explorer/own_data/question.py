"""What a visitor asks of their data: the widgets for it, and the analysis that answers it."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import streamlit as st

from apps.explorer.own_data import stages
from apps.explorer.own_data.uploads import Reading, Upload, entries
from apps.explorer.own_data.wording import LABELS
from apps.explorer.widgets import show
from apps.explorer.widgets.address import Address
from apps.explorer.work import SLOW
from simlab.analysis.search import assumptions as keys
from simlab.files.options import flag

_KNOWLEDGE = {
    keys.FRAILTY: "Variance of frailty",
    keys.EMIGRATION: "Chance of leaving for good",
    keys.LOSS: "Chance of losing a mark",
    keys.WEAR: "Its yearly rise, by wear",
    keys.AGE_FACTOR: "Assigned age ÷ true age",
}
_STAGES = (
    "Searching for the model that these data need",
    "Refitting it under each threat",
    "Trying the usual shortcuts, and writing the report",
)


def asked(address: Address, reading: Reading) -> dict[str, Any]:
    """Draw the widgets, and return the arguments of `simlab.analyse` that they set."""
    ages = {f"{age:.3g}": age for age in reading.adult_ages}
    offered = {
        "by": {"": "Sex, if it is known"} | {name: name for name in reading.covariates},
        "from_age": {"": "Let the data choose"} | {age: age for age in ages},
        "target": {"": reading.causes[0]} | {cause: cause for cause in reading.causes[1:]},
    }
    question: dict[str, Any] = {}
    for option, labels in offered.items():
        if len(labels) > 1 and (chosen := address.select(option, LABELS[option], labels)):
            question[option] = ages[chosen] if option == "from_age" else chosen
    known = {key: float(address.get(key)) for key in reading.knowable if address.get(key)}
    with st.expander(LABELS["assume"], expanded=bool(known)):
        for key, (least, most) in reading.knowable.items():
            label = _KNOWLEDGE.get(key) or f"Share of deaths from {cause_in(key)} reported"
            st.number_input(
                show.literal(label),
                least,
                most,
                None,
                0.01,
                format="%g",
                placeholder="Not known",
                **address.tie(key, known.get(key)),
            )
    return question | ({"assume": known} if known else {})


def cause_in(key: str) -> str:
    return key.removeprefix("causes.").removesuffix(".recovery")


class Inquiry:
    """One question about one upload. Each stage is worked out once, when it is first wanted."""

    def __init__(self, upload: Upload, question: dict[str, Any]) -> None:
        self.upload, self.question = upload, question
        self._done: list[Any] = []
        self._analysis = b""

    @classmethod
    def of(cls, upload: Upload, question: dict[str, Any]) -> "Inquiry":
        """The visitor's latest inquiry if it is this one, or else a new one in its place."""
        latest = st.session_state.get("inquiry")
        if not (latest and (latest.upload, latest.question) == (upload, question)):
            latest = st.session_state["inquiry"] = cls(upload, question)
        return latest

    @property
    def stages_done(self) -> int:
        return len(self._done)

    def answer(self) -> stages.Answer:
        return self._stage(0, stages.answer, self.upload, self.question)

    def threats(self) -> stages.Threats:
        self.answer()
        return self._stage(1, stages.threats, self._analysis)

    def report(self) -> stages.Report:
        self.threats()
        return self._stage(2, stages.report, self._analysis, self.upload.name)

    def command(self) -> str:
        """The same from the command line."""
        return self.upload.command("analyse", *self._flags(), "--out", "report")

    def _flags(self) -> Iterator[str]:
        for option, value in self.question.items():
            for entry in entries(value):
                yield from (flag(option), entry)

    def _stage(self, number: int, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.stages_done == number:
            place, begun, shown = st.empty(), time.monotonic(), [-1]

            def show_progress() -> None:
                st.session_state.get("page")  # which ends a run that a newer click has overtaken
                if (seconds := int(time.monotonic() - begun)) > shown[0]:
                    shown[0] = seconds
                    words = f"Stage {number + 1} of {len(_STAGES)}. {_STAGES[number]}"
                    status = f'<span role="status">{words}.</span>'
                    place.html(f'<div class="working afresh">{status} {seconds} s</div>')

            try:
                result, self._analysis = show.visitor().ask(
                    function, *arguments, lane=SLOW, private=True, still_wanted=show_progress
                )
                self._done.append(result)
            finally:
                place.empty()
        return self._done[number]
