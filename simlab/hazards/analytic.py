"""Elementary functions that stay accurate under a complex step.

A law's derivatives are read from the imaginary part of its value at `x + STEP * 1j`. That needs
functions that are smooth at their removable singularities, and that branch on real parts only.
"""

from typing import Any

import numpy as np

from simlab.support.arrays import Array

STEP = 1e-30
_LARGEST_EXPONENT = 150.0
_NEAR_ZERO = 1e-3


def at_most(x: Any, limit: Any) -> Array:
    return np.minimum(x, limit)  # NumPy orders complex numbers by their real parts first


def at_least(x: Any, limit: Any) -> Array:
    return np.maximum(x, limit)


def exp(x: Any) -> Array:
    """exp(x), held flat where nothing could survive anyway."""
    return np.exp(at_most(x, _LARGEST_EXPONENT))


def power(base: Any, exponent: Any) -> Array:
    """base ** exponent for a base of 0 or more and a positive exponent."""
    zero = np.real(base) <= 0
    return np.where(zero, 0.0, exp(exponent * np.log(np.where(zero, 1.0, base))))


def growth(rate: Any, age: Any) -> Array:
    """The integral of exp(rate * x) from 0 to `age`; `age` itself at a rate of zero."""
    x = rate * age
    if np.abs(np.real(rate)).min() > _NEAR_ZERO:
        return np.expm1(at_most(x, _LARGEST_EXPONENT)) / rate
    small = np.abs(x.real) < _NEAR_ZERO
    series = age * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))))
    return np.where(small, series, (exp(x) - 1) / np.where(small, 1.0, rate))


def log1p_ratio(x: Any) -> Array:
    """log(1 + x) / x; 1 at zero."""
    small = np.abs(np.real(x)) < _NEAR_ZERO
    near, far = np.where(small, x, 0.0), np.where(small, 1.0, x)
    series = 1 - near * (1 / 2 - near * (1 / 3 - near * (1 / 4 - near / 5)))
    return np.where(small, series, np.log(1 + far) / far)
