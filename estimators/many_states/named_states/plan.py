"""From the options and the data's kinds of sighting to the general form: states, and arrows.

The short forms only add to it. On data with one kind of sighting, `skipping = true` says

    states = ["breeder", "skipping"]        moves."breeder -> skipping" = "~ 1"
    seen_as."breeder -> seen" = "rest"      moves."skipping -> breeder" = "~ 1"
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from estimators.language.options import Chance
from estimators.language.predictor import OFF
from estimators.many_states.named_states.double_marks import NO_MARK, mark_states
from estimators.many_states.named_states.options import (
    KIND,
    OTHERS,
    STATE,
    TO,
    Arrow,
    NamedOptions,
    Uncertain,
    ends_of,
)
from simlab.data.capture import CaptureData
from simlab.support.errors import Declined, InputError, suggest

BREEDER, IMMATURE, SKIPPING, GONE = "breeder", "immature", "skipping", "gone"
RECRUITMENT = "recruitment"

Pair = tuple[str, str]


@dataclass(frozen=True)
class Arrows:
    """The arrows that one statement covers. Where it has no formula, `default` is that."""

    name: str
    stated: Chance
    pairs: Sequence[Pair]
    guess: float
    default: str = "~ 1"
    neutral: float | None = None


@dataclass
class Choice:
    """For each state, a choice among outcomes: where to move, or which kind of sighting to give.

    Attributes:
        variables: What formulas call the state and the outcome.
        rest: For each state that makes the choice, the outcome that takes what the arrows leave.
    """

    variables: Pair
    outcomes: Sequence[str]
    rest: dict[str, str]
    arrows: list[Arrows] = field(default_factory=list)

    def add(self, name: str, stated: Chance, pairs: Iterable[Pair], **keys: object) -> None:
        """Add those of these arrows that are not yet spoken for."""
        taken = {*self.rest.items(), *(pair for arrows in self.arrows for pair in arrows.pairs)}
        if free := [pair for pair in pairs if pair not in taken]:
            self.arrows.append(Arrows(name, stated, free, **keys))  # type: ignore[arg-type]

    @property
    def possible(self) -> list[Pair]:
        allowed = (arrows.pairs for arrows in self.arrows if not is_forbidden(arrows.stated))
        return [*self.rest.items(), *(pair for pairs in allowed for pair in pairs)]


def is_forbidden(stated: Chance) -> bool:
    return stated.value == 0 and not any(stated.fixed.values())


class Plan:
    """
    Attributes:
        states: All but those of animals that have left for good.
        sighted: The states in which an animal can be seen after its marking.
        young: The state of animals that have not yet bred, if there is one.
        marks: With double marks, the state that plays each part: both, first and so on.
        is_in_doubt: Whether some kind of sighting may come from several states.
    """

    def __init__(self, options: NamedOptions, data: CaptureData) -> None:
        self._options, self._data = options, data
        self.notes: list[str] = []
        self._uncertain = self._uncertain_sightings()
        kinds = [k for k in data.kinds if not (self._uncertain and k == self._uncertain.kind)]
        self.states = list(options.states or kinds)
        self._own_kind = {kind: kind for kind in kinds if kind in self.states}
        if (options.recruitment or options.skipping) and len(kinds) == 1 and not options.states:
            self.states, self._own_kind = [BREEDER], {BREEDER: kinds[0]}
        self.marks = mark_states(options.double_marks, kinds) if options.double_marks else {}
        self.young, self._skipping = self._young_state(), self._skipping_state()
        first = [self.young] * (self.young not in self.states)
        in_order = (*first, *self.states, self._skipping, self.marks.get(NO_MARK))
        self.states = list(dict.fromkeys(filter(None, in_order)))
        if options.quits and GONE in self.states:
            raise InputError(f'permanent adds the state "{GONE}", and so do you. Keep one.')
        self.breeding = self._breeding_states()
        self.moves, self.seen_as = self._moves(), self._seen_as()

        shown = [kind for _, kind in self.seen_as.possible]
        self.is_in_doubt = len(set(shown)) < len(shown)
        marking_only = [state for state in self._marking_only() if state in self.states]
        self.sighted = [
            state
            for state in self.states
            if state in self.seen_as.rest and not (state == self.young and state in marking_only)
        ]
        for state in set(marking_only) & set(self.sighted):
            if not (options.differs_by_state("detection") or options.double_marks):
                self.notes.append(
                    f'No animal is seen as "{state}" after its marking, yet the model detects that '
                    "state like the rest. If these are young that stay away until they breed, set "
                    'recruitment = true; otherwise try detection = "~ state".'
                )

    def initial(self, stated: Chance) -> Choice:
        """The state at marking. Of those that can be seen, the last takes what the others leave."""
        *others, last = (state for state in self.states if state in self.seen_as.rest)
        choice = Choice(("<from>", STATE), self.states, {"": last})
        pairs, guess = product([""], others), 1 / (1 + len(others))
        choice.add("initial", stated, pairs, guess=guess, default="~ 0 + state")
        return choice

    def _uncertain_sightings(self) -> Uncertain | None:
        options, kinds, usual = self._options, self._data.kinds, Uncertain()
        if options.uncertain:
            _check("uncertain", options.uncertain.kind, kinds, "kind of sighting")
            if len(kinds) == 1:
                raise InputError("uncertain: the data have no other kind of sighting. Take it out.")
            return options.uncertain
        named = [*(options.states or ()), *(ends_of(arrow)[-1] for arrow in options.seen_as)]
        is_stated = "uncertain" in options.model_fields_set or usual.kind in named
        if is_stated or usual.kind not in kinds or len(kinds) == 1:
            return None
        if (self._data.count % 1).any():  # expected counts keep no more than the m-array
            raise Declined(
                f'Sightings of kind "{usual.kind}" hide the state, so this model needs whole '
                "histories, and these counts are fractional. Set uncertain = true."
            )
        self.notes.append(f'A sighting of kind "{usual.kind}" is taken to hide the state.')
        return usual

    def _marking_only(self) -> list[str]:
        """In data with several kinds of sighting, those that are recorded at marking alone."""
        data = self._data
        if len(data.kinds) == 1:
            return []
        at_marking = data.sightings[np.arange(len(data.first)), data.first]
        return [
            kind
            for code, kind in enumerate(data.kinds, start=1)
            if 0 < np.count_nonzero(at_marking == code) == np.count_nonzero(data.sightings == code)
        ]

    def _young_state(self) -> str | None:
        stated = self._options.recruitment
        if not stated:
            return None
        if stated.state:
            return _check("recruitment.state", stated.state, self.states)
        marking_only = [kind for kind in self._marking_only() if kind in self.states]
        if IMMATURE not in self.states and len(marking_only) == 1 < len(self.states):
            self.notes.append(f'"{marking_only[0]}" is taken as the state before first breeding.')
            return marking_only[0]
        return IMMATURE

    def _skipping_state(self) -> str | None:
        stated = self._options.skipping
        if stated and stated.state:
            return _check("skipping.state", stated.state, self.states)
        return SKIPPING if stated else None

    def _breeding_states(self) -> list[str]:
        special = {self.young, self._skipping} - {None}
        if self._options.breeding:
            usable = [state for state in self.states if state not in special]
            return [_check("breeding", state, usable) for state in self._options.breeding]
        if not special:
            return [state for state in self.states if state == BREEDER]
        breeding = [state for state in self._own_kind if state not in special]
        if not breeding or (self.young and self.young == self._skipping):
            raise InputError(
                "recruitment and skipping each need a state of their own, and another in which "
                f"animals breed. The states are {', '.join(self.states)}; name it in `breeding`."
            )
        return breeding

    def _moves(self) -> Choice:
        options, states, breeding = self._options, self.states, self.breeding
        choice = Choice((STATE, TO), states, {state: state for state in states})
        _add_named(choice, "moves", options.moves, states, guess=0.15)
        by_end = "~ 0 + to" if len(breeding) > 1 else "~ 1"
        if self.young and options.recruitment:
            pairs = product([self.young], breeding)
            choice.add(RECRUITMENT, options.recruitment, pairs, guess=0.3, default=by_end)
        if self._skipping and options.skipping:
            pairs = product(breeding, [self._skipping])
            choice.add(SKIPPING, options.skipping, pairs, guess=0.15, neutral=OFF)
            pairs = product([self._skipping], breeding)
            choice.add("return", options.back, pairs, guess=0.5, default=by_end)
        plain = [state for state in states if state not in (self.young, self._skipping)]
        others = [(start, to) for start, to in product(plain, plain) if start != to]
        stated, before = options.moves.get(OTHERS, Chance()), len(choice.arrows)
        if not self.marks:
            guess = 0.3 / len(plain)
            choice.add("moves", stated, others, guess=guess, default="~ 0 + state:to")
        if OTHERS in options.moves and len(choice.arrows) == before and not is_forbidden(stated):
            raise InputError(
                f"moves: no move is left for this to describe; the states are {', '.join(states)}. "
                "Read the file's states with --alive, or add some with `states`."
            )
        return choice

    def _seen_as(self) -> Choice:
        options, kinds = self._options, self._data.kinds
        choice = Choice((STATE, KIND), kinds, dict(self._own_kind))
        _add_named(choice, "seen_as", options.seen_as, self.states, guess=0.1)
        if self._uncertain:
            pairs = product(choice.rest, [self._uncertain.kind])
            choice.add("uncertain", self._uncertain, pairs, guess=0.3, default="~ 0 + state")
        if OTHERS in options.seen_as:
            pairs, guess = product(choice.rest, kinds), 0.2 / len(kinds)
            choice.add(
                "seen_as", options.seen_as[OTHERS], pairs, guess=guess, default="~ 0 + state:kind"
            )
        shown = {kind for _, kind in choice.possible}
        for code, kind in enumerate(kinds, start=1):
            if kind not in shown and (self._data.sightings == code).any():
                raise InputError(
                    f'states: none gives the data\'s sightings of kind "{kind}". Add a state '
                    "of that name, or say which gives it, as in "
                    f'seen_as."{self.states[0]} -> {kind}" = "rest".'
                )
        return choice


def _add_named(
    choice: Choice, key: str, table: Mapping[str, Arrow], states: Sequence[str], guess: float
) -> None:
    """Add the arrows that a table names one by one."""
    named: dict[Pair, Arrow] = {}
    for arrow, stated in table.items():
        if arrow != OTHERS:
            state, outcome = ends_of(arrow)
            _check(f"{key}.{arrow}", state, states)
            what = "state" if key == "moves" else "kind of sighting"
            _check(f"{key}.{arrow}", outcome, choice.outcomes, what)
            if (state, outcome) in named:
                raise InputError(f"{key}: {state} -> {outcome} is stated twice. Keep one.")
            named[state, outcome] = stated
    for state in states:
        rests = [to for (start, to), stated in named.items() if start == state and stated.rest]
        if len(rests) > 1:
            raise InputError(f'{key}: only one arrow from {state} can be "rest".')
        if rests:
            choice.rest[state] = rests[0]
    for (state, outcome), stated in named.items():
        if not stated.rest and choice.rest.get(state, outcome) == outcome:
            raise InputError(
                f"{key}.{state} -> {outcome}: one arrow from {state} must take what the others "
                'leave. Set another of them, or this one, to "rest".'
            )
        choice.add(f"{key}.{state} -> {outcome}", stated, [(state, outcome)], guess=guess)


def _check(key: str, name: str, known: Sequence[str], what: str = "state") -> str:
    if name not in known:
        raise InputError(f'{key}: no {what} "{name}". {suggest(name, known)}')
    return name
