"""Animals that carry two marks: the states are the marks that remain.

Each mark is lost on its own with its chance of `loss`. If the losses are `dependent`, the odds of
every move that leaves no mark at all are multiplied by one number, `dependence`.
"""

from collections.abc import Mapping, Sequence

from estimators.many_states.named_states.options import DoubleMarks
from estimators.many_states.sheet import Value, zeros
from simlab.support.arrays import Array
from simlab.support.errors import InputError, suggest

BOTH, FIRST, SECOND, ONE, NO_MARK = "both", "first", "second", "one", "none"
_USUAL_KINDS = {
    BOTH: ("both", "++"),
    FIRST: ("first", "+-", "left"),
    SECOND: ("second", "-+", "right"),
    ONE: ("one",),
    NO_MARK: ("none", "--"),
}


def mark_states(stated: DoubleMarks, kinds: Sequence[str]) -> dict[str, str]:
    """The state that plays each part. That with no mark need not be a kind of the data."""
    named = {part: kind for part in _USUAL_KINDS if (kind := getattr(stated, part))}
    for part, kind in named.items():
        if kind not in kinds:
            raise InputError(f'double_marks.{part}: no kind "{kind}". {suggest(kind, kinds)}')
    found = {
        part: kind
        for kind in set(kinds) - set(named.values())
        for part, usual in _USUAL_KINDS.items()
        if kind in usual
    } | named
    complete = set(found) - {NO_MARK} in ({BOTH, FIRST, SECOND}, {BOTH, ONE})
    if not complete or sorted(found.values()) != sorted(kinds):
        raise InputError(
            f"double_marks: the data's kinds of sighting are {', '.join(kinds)}. Say which is "
            "which with the keys both, first and second (or both and one), and none if animals "
            "can be known with no mark."
        )
    return {NO_MARK: NO_MARK} | found


def transition(
    states: Sequence[str], parts: Mapping[str, str], loss: Array, dependence: Value
) -> Array:
    """(states, states), from the chances of losing the first mark and the second."""
    place = {part: states.index(state) for part, state in parts.items()}
    both, none = place[BOTH], place[NO_MARK]
    first, second = (place[ONE], place[ONE]) if ONE in place else (place[FIRST], place[SECOND])
    first_lost, second_lost = loss
    weights = zeros(len(states), len(states))
    weights[both, both] = (1 - first_lost) * (1 - second_lost)
    weights[both, first] += (1 - first_lost) * second_lost
    weights[both, second] += first_lost * (1 - second_lost)
    weights[both, none] = first_lost * second_lost * dependence
    for only, lost in {first: first_lost, second: second_lost}.items():
        weights[only, only], weights[only, none] = 1 - lost, lost * dependence
    weights[none, none] = 1
    return weights / weights.sum(axis=1, keepdims=True)
