"""What kind of data these are: which animals and estimator to use, and which ages they cover."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simlab.data.ages import by_age, in_sight
from simlab.data.capture import NEVER, CaptureData, lacks_value
from simlab.support.arrays import Array
from simlab.support.errors import InputError, suggest

SIGHTINGS, STATES, UNKNOWN_AGES, EXACT_TIMES = (
    "cause-specific-hmm",
    "multistate-hmm",
    "bayes-imputation",
    "known-fate",
)
FEW = 10
"""Animals seen at an age, below which that age cannot have a parameter of its own."""
_MOST_LEVELS = 8
_DOUBLE_MARKS = {"both", "one", "first", "second", "none", "++", "+-", "-+", "--"}
_NO_CAUSE = "unknown"


@dataclass(frozen=True, eq=False)
class Setting:
    """
    Attributes:
        estimator: The one that suits the data.
        target: The cause whose ageing is asked about.
        by: A covariate that mortality and detection may depend on, and whether it was `asked` for.
        notes: Why the estimator was chosen, and who is left out.
    """

    data: CaptureData
    estimator: str
    target: str
    by: str | None
    asked: bool
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: CaptureData, target: str | None, by: str | None) -> "Setting":
        causes = list(dict.fromkeys([data.target, *data.causes]))
        if target is not None and target not in causes:
            raise InputError(
                f'--target: the data have no cause "{target}". {suggest(target, causes)}'
            )
        estimator, data, notes = _route(data)
        chosen = _checked(by, data) if by is not None else _sex(data)
        return cls(data, estimator, target or data.target, chosen, by is not None, notes)

    @property
    def has_ages(self) -> bool:
        return bool((~np.isnan(self.data.age)).any()) or self.estimator == UNKNOWN_AGES

    @property
    def pools_causes(self) -> bool:
        """Every death is known and none is of the target, so the question is about them all."""
        return self.estimator == EXACT_TIMES and self.target not in self.data.causes

    @property
    def others(self) -> list[str]:
        """The causes of death beside the target."""
        unreported = [] if self.estimator == EXACT_TIMES else [self.data.target]
        causes = dict.fromkeys([] if self.pools_causes else [*self.recovered, *unreported])
        return [cause for cause in causes if cause != self.target]

    @cached_property
    def recovered(self) -> Mapping[str, float]:
        """Reported deaths by cause. The estimators share those of unknown cause among the rest."""
        data = self.data
        counts = {c: float(data.count[data.cause == k].sum()) for k, c in enumerate(data.causes)}
        return {c: n for c, n in counts.items() if c.casefold() != _NO_CAUSE or len(counts) == 1}

    @cached_property
    def met_again(self) -> float:
        """Animals that say something of survival: those seen again, or known dead."""
        data = self.data
        return float(data.count[(data.last > data.first) | (data.death != NEVER)].sum())

    @cached_property
    def resighted(self) -> float:
        """Live sightings after marking."""
        return float(self.data.count @ (np.count_nonzero(self.data.sightings > 0, axis=1) - 1))

    @cached_property
    def ages(self) -> pd.DataFrame:
        """See `by_age`. With unknown ages it counts time since marking, the least that they are."""
        if self.estimator != UNKNOWN_AGES:
            return by_age(self.data)
        return by_age(self.data.replace(age=np.nan_to_num(self.data.age)))

    @cached_property
    def ladder(self) -> Array:
        """The youngest age, and every later one at which enough animals were seen or found dead."""
        enough = self.ages["seen"] + self.ages["ended"] * bool(self.recovered) >= FEW
        return self.ages.index.to_numpy()[enough | (np.arange(len(enough)) == 0)]

    @cached_property
    def well_seen(self) -> Array:
        """The ages of the ladder at which mortality can change."""
        return self.ladder[in_sight(self.ages.loc[self.ladder]).to_numpy()]

    @cached_property
    def state_forms(self) -> dict[str, bool]:
        """The short forms of multistate-hmm that the kinds of sighting call for."""
        data = self.data
        if self.estimator != STATES:
            return {}
        if set(data.kinds) <= _DOUBLE_MARKS:
            return {"double_marks": True}
        later = data.sightings[np.arange(data.occasions) > data.first[:, None]]
        only_at_marking = len(np.unique(later[later > 0])) < len(data.kinds)
        return {"recruitment": True} if only_at_marking and self.has_ages else {}

    def span(self, from_age: float) -> float:
        """The years from this age that hold 95% of the adult years watched."""
        alive = self.ages.loc[self.ages.index >= from_age - 1e-6, "alive"]
        if not alive.sum():
            return 0.0
        return float(alive.index[np.searchsorted(alive.cumsum(), 0.95 * alive.sum())] - from_age)

    @property
    def levels(self) -> list[str | float]:
        """The values of `by`, if they are few enough to be groups."""
        values = np.unique(self.data.covariates[self.by]).tolist() if self.by else []
        return values if len(values) <= _MOST_LEVELS else []


def _route(data: CaptureData) -> tuple[str, CaptureData, tuple[str, ...]]:
    if data.follow_up is not None:
        return EXACT_TIMES, data, ("Times of entry and exit are exact, so known-fate is used.",)
    plain = STATES if len(data.kinds) > 1 else SIGHTINGS
    unknown = np.isnan(data.age)
    number = data.count[unknown].sum()
    bounded = data.birth_bounds is not None and np.isfinite(data.birth_bounds[unknown]).any()
    if not number or (unknown.all() and not bounded):
        return plain, data, ()
    if bounded or number > data.animals / 2:
        note = (
            f"{number:,.0f} of the {data.animals:,.0f} animals are of unknown age, so "
            "bayes-imputation is used. It takes births to change steadily, and an unmarked animal "
            "to be caught as readily as a marked one is seen."
        )
        return UNKNOWN_AGES, data, (note,)
    note = (
        f"{number:,.0f} animals of unknown age are left out. The rest "
        "need no assumption about how old an animal was when it was marked."
    )
    return plain, data.select(~unknown), (note,)


def _checked(by: str, data: CaptureData) -> str:
    name = by if by in data.covariates else by.lower()
    if name not in data.covariates:
        raise InputError(f'--by: the data have no covariate "{by}". {suggest(by, data.covariates)}')
    values = data.covariates[name]
    if lacking := data.count[lacks_value(values)].sum():
        raise InputError(
            f"--by {by}: it is missing for {lacking:,.0f} animals. Fill it in, or leave those "
            "animals out with --keep; but not if it was learnt only of animals that came back."
        )
    levels = len(np.unique(values))
    if levels < 2 or (values.dtype == object and levels > _MOST_LEVELS):
        raise InputError(
            f"--by {by}: it has {levels} different values. Give a covariate with 2 to "
            f"{_MOST_LEVELS} groups, or a numeric one."
        )
    return name


def _sex(data: CaptureData) -> str | None:
    """Sex, or MARK's groups, is tried unasked; but only if every animal has it, since a sex that
    is learnt from breeding is known of the survivors alone."""
    for name in ("sex", "group"):
        values = data.covariates.get(name)
        if values is not None and not lacks_value(values).any() and len(np.unique(values)) == 2:
            return name
    return None
