"""A game: diagnose a mystery population from its data, and then see it.

The seed of the mystery stays in the session. Neither the page nor its URL holds anything of the
truth until the diagnosis is made.
"""

import secrets
from dataclasses import dataclass, field

import streamlit as st

from apps.classroom import mystery
from apps.classroom.mystery import SUSPECTS
from apps.course.views.words import figure
from apps.explorer.frame import Folders
from apps.explorer.widgets import scripts, show
from apps.explorer.widgets.address import Address

_NEAR = 0.03
_EVIDENCE = "evidence"


@dataclass
class _Game:
    """`score` says of each finished case whether it was solved."""

    seed: int = field(default_factory=lambda: secrets.randbits(128))
    diagnosis: tuple[str, float] | None = None
    score: dict[int, bool] = field(default_factory=dict)


def draw(folders: Folders) -> None:
    Address("mystery", public=False)
    game: _Game = st.session_state.setdefault("game", _Game())
    stage, side = st.columns([2.5, 1], gap="medium")
    top = stage.container(key=_EVIDENCE)
    with stage:
        if game.diagnosis:
            solution = show.ask(mystery.solution, game.seed, private=True)
            truth = f"{SUSPECTS[solution.suspect].name}."
            rates = f"{figure(solution.rate)}, and the usual model found {figure(solution.usual)}"
            show.headline([truth, f"The true rate of ageing is {rates}."], top)
            assert solution.view.cohort
            scripts.cohort(solution.view.cohort, f"mystery {len(game.score)}", revealed=True)
        else:
            lead = "One field study is all that you have. Read its clues, and then see the animals."
            show.headline(["What is going on in this population?", lead], top)
            clues = show.ask(mystery.clues, game.seed, private=True)
            show.pictures(clues)
            with st.container(key="clues"):
                show.notes(clues, folded=False)
    with side:
        if game.diagnosis:
            _outcome(game, solution, *game.diagnosis)
        else:
            _diagnose(game)
        data = show.later(mystery.data_file, game.seed)
        st.download_button("Download the data", data, "mystery.csv", on_click="ignore")
        scripts.focus_as_asked()


def _diagnose(game: _Game) -> None:
    case, ask = len(game.score), "Your diagnosis"
    show.text(ask, "ask")
    suspect = st.radio(
        ask,
        list(SUSPECTS),
        None,
        lambda name: SUSPECTS[name].name,
        key=f"suspect {case}",
        label_visibility="collapsed",
    )
    label = "The true rate of ageing in adults"
    st.slider(label, 0.0, mystery.MOST_RATE, 0.0, 0.01, key=f"rate {case}")

    def reveal() -> None:
        # The widgets may have moved since this run, if a click came hard on another.
        game.diagnosis = st.session_state[f"suspect {case}"], st.session_state[f"rate {case}"]
        scripts.move_focus(_EVIDENCE)

    st.button("See the population", type="primary", disabled=not suspect, on_click=reveal)


def _outcome(game: _Game, solution: mystery.Solution, suspect: str, rate: float) -> None:
    found, near = suspect == solution.suspect, abs(rate - solution.rate) <= _NEAR
    said = "Your diagnosis is right." if found else f"You said: {SUSPECTS[suspect].name}."
    show.text(
        f"{said}\n\nThe sign: {SUSPECTS[solution.suspect].sign}", "right" if found else "wrong"
    )
    side = "too low" if rate < solution.rate else "too high"
    judged = (
        f"within {_NEAR} of the truth" if near else f"{side} by {abs(rate - solution.rate):.2f}"
    )
    show.text(f"Your rate, {rate:.2f}, is {judged}.", "right" if near else "wrong")
    score = game.score | {game.seed: found and near}
    show.text(f"Solved in both parts: {sum(score.values())} of {len(score)}.")

    def another() -> None:
        st.session_state["game"] = _Game(score=score)
        scripts.move_focus(_EVIDENCE)

    st.button("Another mystery", type="primary", on_click=another)
