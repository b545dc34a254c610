"""What scenarios and model options both ask of a law's name, onset and values."""

from typing import Any

from simlab.hazards.laws import LAWS, Law
from simlab.support.errors import suggest
from simlab.support.settings import BadKey, is_number


def find_law(name: Any) -> Law:
    if not isinstance(name, str) or name not in LAWS:
        raise BadKey("law", name, f"unknown law. {suggest(name, LAWS)}")
    return LAWS[name]


def check_onset(law: Law, onset: Any) -> None:
    if law.plateau is None:
        able = ", ".join(name for name, other in LAWS.items() if other.plateau)
        raise BadKey("onset", onset, f"the {law.name} law takes no onset. These do: {able}.")


def check_value(law: Law, name: str, value: Any) -> None:
    domain = law.parameters[name]
    if not is_number(value):
        raise BadKey(name, value, "give one number, without quotes.")
    if not domain.holds(value):
        raise BadKey(name, value, f"must be {domain.value}.")
