"""What a survey recorded: everything an estimator is allowed to see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from simlab.support.arrays import Array, FrozenDict, frozen
from simlab.support.calls import explained
from simlab.support.errors import InputError, shorten, suggest

NOT_SURVEYED = -1
"""In `sightings`: nobody looked for this animal on this occasion."""
NEVER = -1
"""In `death`, `cause`, `first` and `last`: there is none."""
KIND_CODES = "123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
"""The character that stands for each kind of live sighting where a history is written out."""

_BOUNDS = ("birth_bounds", "death_bounds", "follow_up")
_BY_ROW = ("sightings", "count", "removed", "death", "cause", "age", "ids", *_BOUNDS)


@explained
@dataclass(frozen=True, eq=False, init=False, repr=False)
class CaptureData:
    """Capture histories. A row stands for `count` animals that share all that is known of them.

    Occasions are numbered from 0 in these arrays. Only `sightings` is required, and one value
    given for a column holds for every row.

    Attributes:
        sightings: (rows, occasions). 0 not seen; k seen alive as `kinds[k - 1]`; -1 not surveyed.
        count: Animals in the row. Fractional in expected data.
        removed: Whether the animal was kept, or no longer followed, after its last sighting.
        death: The occasion on which it was reported dead, or -1. It died since the one before.
        cause: Index into `causes` of a reported death, or -1.
        age: Age in years at marking, NaN where unknown.
        times: Calendar time of each occasion in years. Default 1, 2, 3 and so on.
        causes: The causes of death that can be reported.
        kinds: The kinds of live sighting, such as sites or breeding states.
        covariates: Columns of numbers (NaN if missing) or of text ("" if missing); groups too.
        ids: A name for each row, if it has one.
        birth_bounds, death_bounds: (rows, 2) earliest and latest calendar time, NaN where open.
            Only a row with one of these may lack a sighting.
        follow_up: (rows, 2) exact calendar times of entry and exit, for census and telemetry
            data. The histories are then a yearly outline of these, and `age` is that at entry.
        first_interval: Years from marking to the next occasion, where animals are marked between
            occasions (fawns marked in May and first recaptured in January: 2/3).
        target: The cause whose ageing is asked about.
        notes: How the data were read, in sentences.
    """

    sightings: Array
    count: Array
    removed: Array
    death: Array
    cause: Array
    age: Array
    times: Array
    causes: tuple[str, ...]
    kinds: tuple[str, ...]
    covariates: Mapping[str, Array]
    ids: Array | None
    birth_bounds: Array | None
    death_bounds: Array | None
    follow_up: Array | None
    first_interval: float | None
    target: str
    notes: tuple[str, ...]

    def __init__(
        self,
        sightings: ArrayLike,
        *,
        count: ArrayLike = 1.0,
        removed: ArrayLike = False,
        death: ArrayLike = NEVER,
        cause: ArrayLike = NEVER,
        age: ArrayLike = np.nan,
        times: ArrayLike | None = None,
        causes: Sequence[str] = (),
        kinds: Sequence[str] = ("seen",),
        covariates: Mapping[str, ArrayLike] | None = None,
        ids: ArrayLike | None = None,
        birth_bounds: ArrayLike | None = None,
        death_bounds: ArrayLike | None = None,
        follow_up: ArrayLike | None = None,
        first_interval: float | None = None,
        target: str = "natural",
        notes: Sequence[str] = (),
    ) -> None:
        rows, occasions = _shape(sightings)
        if times is None:
            times = np.arange(1.0, occasions + 1)
        bounds = zip(_BOUNDS, (birth_bounds, death_bounds, follow_up), strict=True)
        vars(self).update(
            sightings=_column("sightings", sightings, np.int8, rows, occasions),
            count=_column("count", count, float, rows),
            removed=_column("removed", removed, bool, rows),
            death=_column("death", death, np.int32, rows),
            cause=_column("cause", cause, np.int32, rows),
            age=_column("age", age, float, rows),
            times=_column("times", times, float, occasions),
            causes=tuple(causes),
            kinds=tuple(kinds),
            covariates=FrozenDict(
                (name, _covariate(name, values, rows))
                for name, values in (covariates or {}).items()
            ),
            ids=None if ids is None else _column("ids", ids, object, rows),
            **{k: None if v is None else _column(k, v, float, rows, 2) for k, v in bounds},
            first_interval=first_interval,
            target=target,
            notes=tuple(notes),
        )
        self._check()

    @property
    def occasions(self) -> int:
        """The number of occasions."""
        return self.sightings.shape[1]

    @property
    def animals(self) -> float:
        """The number of animals, which is the sum of `count`."""
        return float(self.count.sum())

    @cached_property
    def first(self) -> Array:
        """The occasion of each row's first sighting, its marking."""
        seen = self.sightings > 0
        return frozen(np.where(seen.any(axis=1), seen.argmax(axis=1), NEVER), np.int32)

    @cached_property
    def last(self) -> Array:
        """The occasion of each row's last live sighting."""
        from_end = (self.sightings[:, ::-1] > 0).argmax(axis=1)
        return frozen(np.where(self.first == NEVER, NEVER, self.occasions - 1 - from_end), np.int32)

    def replace(self, **changes: Any) -> "CaptureData":
        """A copy with some attributes changed."""
        names = [field.name for field in fields(self)]
        for name in changes.keys() - names:
            raise InputError(f'Capture data have no attribute "{name}". {suggest(name, names)}')
        return replace(self, **changes)

    def select(self, rows: ArrayLike) -> "CaptureData":
        """The given rows alone, by mask or by position."""
        chosen = np.asarray(rows)
        try:
            self.count[chosen][:]
        except (IndexError, TypeError):
            raise InputError(
                f"select: {shorten(repr(rows), 40)} names no rows. Give positions below "
                f'{len(self.count):,}, or a mask as in data.covariates["sex"] == "F".'
            ) from None
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return self.replace(
            **{name: values[chosen] for name, values in columns.items() if values is not None},
            covariates={name: values[chosen] for name, values in self.covariates.items()},
        )

    def table(self) -> pd.DataFrame:
        """A row for each history: its sightings as text, its fate and its covariates."""
        symbols = np.frombuffer(f".0{KIND_CODES}".encode(), "S1")[self.sightings + 1]
        dead = self.death != NEVER
        columns = {
            **({} if self.ids is None else {"id": self.ids}),
            "history": symbols.view(f"S{self.occasions}")[:, 0].astype(str),
            "count": self.count,
            "age": self.age,
            "removed": self.removed,
            "reported_dead": np.where(dead, self.times[self.death], np.nan),
            "cause": np.array([*self.causes, ""], object)[self.cause],
        }
        extra = {f"{k} (covariate)" if k in columns else k: v for k, v in self.covariates.items()}
        return pd.DataFrame(columns | extra)

    def __eq__(self, other: object) -> bool:
        """Equal in everything but the notes."""
        return isinstance(other, CaptureData) and all(
            _same(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
            if field.name != "notes"
        )

    def __repr__(self) -> str:
        dead = self.count[self.death != NEVER].sum()
        return (
            f"<CaptureData: {self.animals:,.0f} animals, {self.occasions} occasions, "
            f"{dead:,.0f} recovered dead, {self.count[self.removed].sum():,.0f} removed>"
        )

    def _odd_rows(self) -> Array:
        """The rows with a code of no meaning. The whole table is much quicker to test than each."""
        codes, most = self.sightings, len(self.kinds)
        if codes.min(initial=0) >= NOT_SURVEYED and codes.max(initial=0) <= most:
            return np.zeros(len(codes), bool)
        return (codes.min(axis=1) < NOT_SURVEYED) | (codes.max(axis=1) > most)

    def _check(self) -> None:
        if self.occasions < 2:
            raise InputError("Capture data need at least two occasions.")
        if not (np.isfinite(self.times).all() and (np.diff(self.times) > 0).all()):
            raise InputError("times must rise from each occasion to the next.")
        if self.first_interval is not None and not 0 < self.first_interval < np.inf:
            raise InputError(f"first_interval = {self.first_interval}: give years above 0.")
        if not 1 <= len(self.kinds) <= len(KIND_CODES):
            raise InputError(f"kinds must name from 1 to {len(KIND_CODES)} kinds of live sighting.")
        if len(set(self.causes)) < len(self.causes):
            raise InputError(f"causes = {list(self.causes)}: name each cause once.")
        dead = self.death != NEVER
        bounded = self.birth_bounds is not None or self.death_bounds is not None
        faults = {
            f"a sighting must be -1, 0 or one of the {len(self.kinds)} `kinds`": self._odd_rows(),
            "count must be 0 or more; mark removed animals with `removed`": (
                ~np.isfinite(self.count) | (self.count < 0)
            ),
            "age must be 0 or more, or NaN": (self.age < 0) | np.isinf(self.age),
            "the animal was never seen; leave it out": (self.first == NEVER) & (not bounded),
            "death must be an occasion after the last sighting": (
                dead & ((self.death <= self.last) | (self.death >= self.occasions))
            ),
            "a death needs a `cause` among `causes`, and a cause needs a death": np.where(
                dead, (self.cause < 0) | (self.cause >= len(self.causes)), self.cause != NEVER
            ),
            "an animal is removed or reported dead, not both": dead & self.removed,
        }
        for fault, rows in faults.items():
            if rows.any():
                raise InputError(f"Row {rows.argmax() + 1} of the capture data: {fault}.")


def _shape(sightings: ArrayLike) -> tuple[int, ...]:
    problem = "sightings must be a table of small whole numbers: a row an animal, a column an "
    problem += "occasion. For a file, a DataFrame or histories as text, use simlab.read."
    try:
        table = np.asarray(sightings)
    except ValueError:
        raise InputError(problem) from None
    if table.ndim != 2 or (isinstance(sightings, pd.DataFrame) and table.dtype == object):
        raise InputError(problem)
    return table.shape


def lacks_value(covariate: Array) -> Array:
    """Which rows lack a value, in a covariate of numbers or of text."""
    return covariate == "" if covariate.dtype == object else np.isnan(covariate)


def _column(name: str, values: ArrayLike, dtype: DTypeLike, *shape: int) -> Array:
    try:
        given = np.asarray(values, dtype=object if dtype is object else None)
        with np.errstate(invalid="ignore"):
            column = frozen(np.full(shape, given) if given.ndim == 0 else given, dtype)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from error
    if column.shape != shape:
        raise InputError(f"{name} has shape {column.shape}; these data need {shape}.")
    if column.dtype.kind in "ib" and column.dtype != given.dtype and (column != given).any():
        raise InputError(f"{name} must hold small whole numbers.")
    return column


def _covariate(name: str, values: ArrayLike, rows: int) -> Array:
    numeric = np.asarray(values).dtype.kind in "biuf"
    return _column(f"Covariate {name}", values, float if numeric else object, rows)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(_same(one[name], other[name]) for name in one)
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype == other.dtype == float)
    return (one is None) == (other is None) and bool(one == other)
