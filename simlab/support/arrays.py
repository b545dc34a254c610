"""Array types, and the small helpers that keep results immutable."""

from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Value = TypeVar("Value")


def frozen(values: ArrayLike, dtype: DTypeLike | None = None) -> Array:
    """A read-only array that no one else can write to; copied only if it has to be."""
    array = np.asarray(values, dtype=dtype, order="C")
    if array.flags.writeable:
        array = array.copy() if array is values or array.base is not None else array
        array.flags.writeable = False
    return array


def distinct_rows(columns: list[Array], size: int) -> tuple[Array, Array]:
    """Find the distinct rows of a table of `size` rows, given as columns.

    Returns where each distinct row first stands, and which distinct row each row is.
    """
    which = np.zeros(size, np.intp)
    for column in columns:
        if (column != column[:1]).any():
            codes, levels = pd.factorize(column, use_na_sentinel=False)
            which = pd.factorize(which * len(levels) + codes)[0] if which.any() else codes
    first = np.empty(which.max(initial=-1) + 1, np.intp)
    first[which[::-1]] = np.arange(size)[::-1]
    return first, which


class FrozenDict(dict[str, Value]):
    """A dictionary that cannot be changed, and that survives pickling."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("simlab's results are read-only; take a copy with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Value]]]:
        return type(self), (dict(self),)
