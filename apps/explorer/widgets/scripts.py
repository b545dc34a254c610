"""The two things that a page does in the browser itself: playing a cohort, and moving the focus."""

from typing import Any

import streamlit as st

from apps.course import web

_COHORT = (
    "\n".join(map(web.read, web.COHORT))
    + """
export default ({ parentElement: parent, data: { cohort, revealed } }) => {
  const fresh = !parent.player;
  const player = (parent.player ??= new Cohort(parent));
  player.show(cohort);
  if (revealed && fresh) player.jump(Math.round(cohort.years / 2));
  else if (revealed && !player.revealed) player.replay();
  else if (!revealed && player.revealed) player.jump(0);
  player.revealed = revealed;
};
"""
)
_COHORT_STYLE = web.read("cohort.css")
_FOCUS = """
export default ({ data: { request, key } }) => {
  if (request === window.simlabFocusRequest) return;
  window.simlabFocusRequest = request;
  const target = key && document.querySelector(`.st-key-${key}`);
  if (!target) return;
  target.tabIndex = -1;
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "nearest" });
};
"""


def cohort(data: dict[str, Any], key: str, *, revealed: bool) -> None:
    """Play the cohort of a view. It starts by itself when it becomes `revealed`."""
    player = st.components.v2.component("simlab_cohort", js=_COHORT, css=_COHORT_STYLE)
    player(data={"cohort": data, "revealed": revealed}, key=key.replace("_", " "))


def move_focus(key: str) -> None:
    """For the callback of a button that is about to vanish: focus the container with this key."""
    request = st.session_state.get("focus", {}).get("request", 0) + 1
    st.session_state["focus"] = {"request": request, "key": key}


def focus_as_asked() -> None:
    """Once on a page, after the containers that `move_focus` may name."""
    mover = st.components.v2.component("simlab_focus", js=_FOCUS)
    mover(data=st.session_state.get("focus", {}), key="focus_mover")
