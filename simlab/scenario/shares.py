"""The forms that a scenario's values take: lists, either of two forms, classes with shares."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from simlab.support.arrays import Array
from simlab.support.settings import BadKey, NonNegative, Number, OneOrMore, Probability, Settings

Numbers = Annotated[tuple[Number, ...], OneOrMore]
Chances = Annotated[tuple[Probability, ...], OneOrMore, Field(min_length=1, max_length=20)]
Spread = Annotated[NonNegative, Field(le=10)]


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _form_of(value: Any) -> str:
    return "table" if isinstance(value, Mapping) else "list" if is_list(value) else "number"


def by_form(form_of: Callable[[Any], str] = _form_of, /, **types: Any) -> BeforeValidator:
    """Checks a value as the type for its form: a `number`, a `list` or a `table`.

    A plain union would report a fault once for each form, in pydantic's words.
    """
    checker = cache(lambda form: TypeAdapter(types.get(form, next(iter(types.values())))))
    return BeforeValidator(lambda value: checker(form_of(value)).validate_python(value))


class Classes(Settings):
    """Settings that may sort animals into classes. `shares` are equal unless given."""

    shares: Chances | None = None

    def _lists(self) -> dict[str, tuple[float, ...]]:
        """The keys that take a value for each class, or one for all."""
        raise NotImplementedError

    @property
    def class_shares(self) -> Array:
        classes = max(len(values) for values in (*self._lists().values(), self.shares or (1,)))
        return np.array(self.shares or [1 / classes] * classes)

    def by_class(self, key: str) -> Array:
        return np.resize(np.array(self._lists()[key], float), len(self.class_shares))

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if self.shares and abs(sum(self.shares) - 1) > 1e-6:
            raise BadKey("shares", self.shares, f"must add up to 1, not {sum(self.shares):g}.")
        classes = len(self.class_shares)
        for key, values in self._lists().items():
            if len(values) > 1 and len(values) != classes:
                raise BadKey(key, values, f"give one value, or one for each of {classes} classes.")
        return self


def level_at(shares: Array, quantile: Array) -> Array:
    """The class in which each quantile falls."""
    return np.searchsorted(np.cumsum(shares)[:-1], quantile, side="right")
