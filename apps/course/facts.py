"""Conditions on the numbers of a result, and sentences with gaps for them. Neither runs code.

With the facts {"hidden.1": 0.54}, the condition "hidden.1 > 0" holds, and the sentence
"It hides {hidden.1:%}." reads "It hides 54%."
"""

import math
import operator
import re
from collections.abc import Iterable, Mapping

from apps.course.views.words import figure, percent
from simlab import InputError
from simlab.support.errors import suggest

Facts = Mapping[str, float]

_SIGNS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_CONDITION = re.compile(r"\s*([^\s<=>]+)\s*([<>]=?|=)\s*([^\s<=>]+)\s*")
_GAP = re.compile(r"\{([^\s{}:]+)(?::(%|\d))?\}")


def check_condition(condition: str) -> str:
    if not _CONDITION.fullmatch(condition):
        raise ValueError('compare two facts or numbers with <, <=, =, >= or >, as in "side.1 < 0".')
    return condition


def check_sentence(sentence: str) -> str:
    if set(_GAP.sub("", sentence)) & set("{}"):
        raise ValueError("write a gap as {truth}, {truth:2} for two decimals, or {hidden.1:%}.")
    return sentence


def hold(conditions: Iterable[str], facts: Facts) -> bool:
    """Whether all are true. One about a figure that does not exist here is false."""
    parts = [match.groups() for one in conditions if (match := _CONDITION.fullmatch(one))]
    outcomes = [_SIGNS[sign](_value(a, facts), _value(b, facts)) for a, sign, b in parts]
    return all(outcomes)


def fill(sentence: str, facts: Facts) -> str | None:
    """The sentence with its figures in it, or None if one of them does not exist here."""
    if not all(math.isfinite(_value(gap[1], facts)) for gap in _GAP.finditer(sentence)):
        return None
    return _GAP.sub(lambda gap: _written(_value(gap[1], facts), gap[2]), sentence)


def _written(value: float, form: str | None) -> str:
    if form is None:
        return figure(value)
    return percent(value) if form == "%" else f"{value:z,.{form}f}".replace("-", "−")


def _value(name: str, facts: Facts) -> float:
    if name in facts:
        return facts[name]
    try:
        return float(name)
    except ValueError:
        raise InputError(f'Its panels give no fact "{name}". {suggest(name, facts)}') from None
