"""Loops that the compiler can run on several numbers at once, and the functions that they may call.

A call to the C library's exp or log makes a loop go one number at a time. These two are plain
arithmetic, and right to a few units in the last place.
"""

from math import factorial
from typing import Any, cast

import numpy as np

from simlab.support.jit import Function, kernel

_LOG_2 = float(np.log(2))
_LARGEST_HAZARD = 700.0
"""Beyond it, survival is 0."""
_EXP_SERIES = tuple(1 / factorial(power) for power in range(12, 0, -1))
_LOG_SERIES = tuple(2 / power for power in range(19, 0, -2))
_BITS_OF_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


def vectorised(function: Function) -> Function:
    """A kernel for the inner loops, which must neither make an array nor return one.

    Its sums may be regrouped, in a way that is fixed once it is compiled. It does not count
    references to arrays, which two threads would have to take turns at.
    """
    return _with_options(function, fastmath={"contract", "reassoc"}, _nrt=False)


def _inlined(function: Function) -> Function:
    return _with_options(function, fastmath={"contract"}, forceinline=True)


def _with_options(function: Function, **options: Any) -> Function:
    compiled = kernel(function)
    cast(Any, compiled).targetoptions.update(options)
    return compiled


@_inlined
def decay(hazard: float) -> tuple[float, float]:
    """exp(-hazard) and 1 - exp(-hazard), for a hazard of 0 or more."""
    exponent = -(hazard if hazard < _LARGEST_HAZARD else _LARGEST_HAZARD)
    halvings = np.floor(exponent * (1 / _LOG_2) + 0.5)
    rest = exponent - halvings * _LOG_2
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = (series + coefficient) * rest
    power: float = np.int64((np.int64(np.int32(halvings)) + 1023) << 52).view(np.float64)
    power = power if hazard < _LARGEST_HAZARD else 0.0
    return power + power * series, (1 - power) - power * series


@_inlined
def log1p(x: float) -> float:
    """log(1 + x), for x of 0 or more."""
    doublings = (np.float64(1 + x).view(np.int64) - _BITS_OF_ROOT_HALF) >> 52
    shrink = np.int64((1023 - doublings) << 52).view(np.float64)
    excess = (shrink - 1) + x * shrink  # of (1 + x) / 2 ** doublings over 1
    ratio = excess / (2 + excess)
    square, series = ratio * ratio, 0.0
    for coefficient in _LOG_SERIES:
        series = series * square + coefficient
    return np.int32(doublings) * _LOG_2 + ratio * series
