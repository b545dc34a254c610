"""The functions that a formula may call.

Some learn from the data (levels, knots, a mean). They keep that in `memory`, so that curves drawn
later are of the same model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simlab.support.arrays import Array
from simlab.support.errors import suggest

Memory = dict[str, Any]
MOST_LEVELS = 600


@dataclass(frozen=True)
class Columns:
    """A factor's indicators, the first being its reference level; or the basis of a curve."""

    matrix: Array
    labels: list[str]
    is_factor: bool = False
    penalised: int = 0
    """How many of the last columns a smoothing penalty shrinks."""


def factor(memory: Memory, x: Array) -> Columns:
    """A value of its own for each level. An unseen number takes that of the level below it."""
    if x.dtype == object:
        levels = memory.setdefault("levels", sorted(set(x)))
        place = {level: code for code, level in enumerate(levels)}
        codes = np.array([place.get(value, -1) for value in x], int)
        if (codes < 0).any():
            unknown = x[codes.argmin()]
            raise ValueError(f'no animal has the value "{unknown}". {suggest(unknown, levels)}')
        return _indicators(codes, list(levels))
    levels = memory.setdefault("levels", np.unique(x.round(9)))
    return _indicators(_bin(levels, x), [f"{level:.10g}" for level in levels])


def random_levels(memory: Memory, x: Array) -> Columns:
    """An effect for each level, and none for a level that was not in the data: a typical one."""
    levels = memory.setdefault("levels", np.unique(x.round(9)))
    nearest = _bin(levels, x)
    codes = np.where(np.abs(levels[nearest] - x) < 1e-8, nearest, -1)
    return replace(_indicators(codes, [f"{level:.10g}" for level in levels]), is_factor=False)


def classes(memory: Memory, x: Array, *starts: float) -> Columns:
    """A value for each class; each runs from its start up to the next."""
    if not starts or (np.diff(starts) <= 0).any():
        raise ValueError("give the start of each class, rising, as in classes(age, 0, 1, 8)")
    below = [x.min()] if x.min() < starts[0] - 1e-9 else []
    edges = memory.setdefault("edges", np.array([*below, *starts]))
    return _indicators(_bin(edges, x), [f"from {edge:g}" for edge in edges])


def spline(memory: Memory, x: Array, df: float = 4, degree: float = 3) -> Columns:
    """B-splines with knots at the quantiles of the distinct values, level beyond their range."""
    degree = _whole("degree", degree, 1, 5)
    df = _whole("df", df, degree, 100)
    edges = np.quantile(np.unique(x), np.linspace(0, 1, df - degree + 2))
    knots = memory.setdefault("knots", np.pad(edges, degree, mode="edge"))
    return Columns(_basis(x, knots, degree)[:, 1:], [str(j + 1) for j in range(df)])


def smooth(memory: Memory, x: Array, k: float = 10) -> Columns:
    """A P-spline as a straight line, plus wiggles whose squares sum to its roughness penalty."""
    k = _whole("k", k, 4, 40)
    step = np.ptp(x) / (k - 3)
    knots = np.asarray(memory.setdefault("knots", x.min() + step * np.arange(-3, k + 1)))
    wiggles = _basis(x, knots, 3) @ np.linalg.pinv(np.diff(np.eye(k), 2, axis=0))
    line = np.clip(x, knots[3], knots[-4]) - knots[3:-3].mean()
    labels = ["line", *(str(j + 1) for j in range(k - 2))]
    return Columns(np.column_stack([line, wiggles]), labels, penalised=k - 2)


def polynomial(_: Memory, x: Array, degree: float) -> Columns:
    powers = np.arange(1, _whole("degree", degree, 1, 5) + 1)
    return Columns(x[:, None] ** powers, [str(power) for power in powers])


def scale(memory: Memory, x: Array) -> Array:
    """In standard deviations from the mean, both taken over the distinct values."""
    values = np.unique(x)
    mean, sd = memory.setdefault("scale", (values.mean(), values.std(ddof=len(values) > 1) or 1))
    return (x - mean) / sd


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "C": factor,
    "factor": factor,
    "classes": classes,
    "bs": spline,
    "s": smooth,
    "poly": polynomial,
    "scale": scale,
    "after": lambda _, x, onset: np.maximum(x - onset, 0),
    "I": lambda _, x: x,
    "log": lambda _, x: np.log(x),
    "exp": lambda _, x: np.exp(x),
    "sqrt": lambda _, x: np.sqrt(x),
    "abs": lambda _, x: np.abs(x),
    "min": lambda _, x, y: np.minimum(x, y),
    "max": lambda _, x, y: np.maximum(x, y),
}


def _bin(edges: Array, x: Array) -> Array:
    return np.maximum(np.searchsorted(edges, x + 1e-8) - 1, 0)


def _indicators(codes: Array, labels: list[str]) -> Columns:
    if len(labels) > MOST_LEVELS:
        raise ValueError(f"it has {len(labels)} levels; the most is {MOST_LEVELS}. Use classes()")
    return Columns((codes[:, None] == np.arange(len(labels))).astype(float), labels, True)


def _basis(x: Array, knots: Array, degree: int) -> Array:
    from scipy.interpolate import BSpline

    if knots[0] == knots[-1]:
        raise ValueError("a spline needs a variable that varies")
    inside = np.clip(x, knots[degree], knots[-degree - 1])
    return BSpline.design_matrix(inside, knots, degree).toarray()


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if np.ndim(value) or value not in range(least, most + 1):
        raise ValueError(f"{name} must be a whole number from {least} to {most}")
    return int(value)
