"""Priors: each reported parameter is normal on the scale of its link, weakly unless told more."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from estimators.capture.model import CaptureModel
from estimators.language.formula import INTERCEPT
from estimators.language.links import Clipped, Identity, Log, Odds
from estimators.language.predictor import Predictor
from estimators.maximum.parameters import Parameter, parameters
from simlab.fitting.curves import Z
from simlab.support.arrays import Array
from simlab.support.errors import InputError, suggest
from simlab.support.settings import BadKey, Number, Positive, Settings

_DEFAULTS = {
    # On the link's scale: mean and standard deviation; and the power of time in the unit.
    "initial": (np.log(0.03), 2.5, -1),
    "level": (np.log(0.05), 2.0, -1),
    "infant": (np.log(0.3), 1.5, -1),
    "decline": (0.0, 1.0, -1),
    "rate": (0.0, 1.0, -1),
    "growth": (0.0, 0.25, -1),
    "shape": (0.0, 1.0, 0),
    "scale": (np.log(10), 2.0, 1),
    "early": (np.log(3), 2.0, 1),
    "late": (np.log(0.2), 2.0, -1),
    "pace": (np.log(0.1), 2.0, -1),
}
_CHANCE, _DEATH, _EFFECT = (0.0, 1.75, 0), (-2.5, 2.5, 0), (0.0, 1.5, 0)


class Belief(Settings):
    """What is believed of one parameter: 95% limits, or a mean and standard deviation."""

    lower: Number | None = None
    upper: Number | None = None
    mean: Number | None = None
    sd: Positive | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        given = {key for key, value in vars(self).items() if value is not None}
        if given not in ({"lower", "upper"}, {"mean", "sd"}):
            raise ValueError("give lower and upper (95% of the prior), or mean and sd.")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise BadKey("upper", self.upper, "must be above lower.")
        return self

    def normal(self, name: str, parameter: Parameter) -> tuple[float, float]:
        link = parameter.link
        if self.mean is not None and self.sd is not None:
            if not isinstance(link, Identity):
                raise InputError(f"priors.{name}: its range is limited, so give lower and upper.")
            return self.mean, self.sd
        assert self.lower is not None and self.upper is not None
        if not float(link.limits[0]) < self.lower < self.upper < float(link.limits[1]):
            raise InputError(
                f"priors.{name}: keep lower and upper strictly between {' and '.join(link.limits)}."
            )
        lower, upper = link.invert(self.lower), link.invert(self.upper)
        return (lower + upper) / 2, (upper - lower) / (2 * Z)


def _flatten(given: Any) -> Any:
    """Names hold dots, which TOML and --set read as tables within tables."""
    if not isinstance(given, Mapping):
        return given
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values()):
            flat |= {f"{key}.{inner}": item for inner, item in _flatten(value).items()}
        else:
            flat[key] = value
    return flat


Priors = Annotated[dict[str, Belief], BeforeValidator(_flatten)]


class Prior:
    """`rows @ theta` are independent normals, with `means` and `sds`."""

    def __init__(self, model: CaptureModel, beliefs: Mapping[str, Belief], step: float) -> None:
        named = parameters(model)
        candidates = []
        for name, belief in beliefs.items():
            if name not in named:
                raise InputError(f"priors.{name}: no such parameter. {suggest(name, named)}")
            candidates.append((named[name].row, *belief.normal(name, named[name])))
        for predictor in model.coefficients.predictors:
            if len(predictor.index):
                by_level = any(name.startswith(f"{predictor.name}(") for name in named)
                candidates += _defaults(predictor, by_level, step)

        kept, rest = [], np.eye(len(model.coefficients))
        for number, (row, mean, sd) in enumerate(candidates):
            new = rest @ row
            if np.linalg.norm(new) > 1e-9 * np.linalg.norm(row):
                kept.append((row, mean, sd))
                rest -= np.outer(new, new) / (new @ new)
            elif number < len(beliefs):
                raise InputError(f"priors.{list(beliefs)[number]}: it has a prior by another name.")
        if not kept:
            raise InputError("Every parameter is fixed, so there is nothing to estimate. Free one.")
        self.rows, self.means, self.sds = map(np.array, zip(*kept, strict=True))

    def density(self, thetas: Array) -> Array:
        return -0.5 * (((thetas @ self.rows.T - self.means) / self.sds) ** 2).sum(axis=1)

    def gradient(self, theta: Array) -> Array:
        return ((self.means - self.rows @ theta) / self.sds**2) @ self.rows

    def of(self, row: Array) -> tuple[float, float]:
        """The prior mean and standard deviation of `row @ theta`."""
        weights = np.linalg.solve(self.rows.T, row)
        return float(weights @ self.means), float(np.linalg.norm(weights * self.sds))


def _defaults(
    predictor: Predictor, by_level: bool, step: float
) -> list[tuple[Array, float, float]]:
    """Each level alike; or the line at the middle of the covariates, and each effect around 0."""
    mean, sd = _typical(predictor, step)
    matrix = predictor.matrix
    if by_level:
        return [(row, mean, sd) for row in predictor.widen(matrix)]
    indicator = np.isin(matrix, (0, 1)).all(axis=0)
    # The grid runs far past the ages that animals reach, so its spread says nothing of a slope.
    on_age = np.array([any("age" in part.variables for part in c.term) for c in predictor.columns])
    middle = np.where(indicator | on_age, 0, matrix.mean(axis=0))
    spread = np.where(indicator, 1, matrix.std(axis=0) + 1e-12 * np.abs(matrix).max(axis=0))
    spread = np.where(on_age, np.minimum(spread, 2 * step), spread)
    rows, level = np.eye(len(middle)), predictor.level * predictor.spans_intercept
    if predictor.columns[0].name == INTERCEPT:
        rows[0] += middle
    return list(zip(predictor.widen(rows), mean * level, sd / spread, strict=True))


def _typical(predictor: Predictor, step: float) -> tuple[float, float]:
    link, key = predictor.link, predictor.name.rpartition(".")[2]
    of_cause = predictor.process != predictor.name
    whole_cause = of_cause and predictor.title == predictor.process
    if isinstance(link, Clipped):
        return (0.2 if of_cause else 0.5), 0.3
    if whole_cause and (isinstance(link, Odds) or not isinstance(link, Log)):
        mean, sd, time = _DEATH
    elif whole_cause:
        mean, sd, time = _DEFAULTS["level"] if predictor.spans_intercept else _EFFECT
    elif of_cause or predictor.name == "growth":
        mean, sd, time = _DEFAULTS.get(key, _EFFECT)
    else:
        mean, sd, time = _CHANCE
    return (
        (mean, sd * step**time) if isinstance(link, Identity) else (mean + time * np.log(step), sd)
    )
