"""Outside knowledge, stated in a scenario's own keys, and how each key enters a model.

Each is held fixed while all else is refitted, so total mortality stays what was seen.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simlab.analysis.search.setting import EXACT_TIMES, SIGHTINGS, UNKNOWN_AGES, Setting
from simlab.data.capture import CaptureData
from simlab.support.errors import InputError, suggest
from simlab.support.settings import is_number, show

FRAILTY, EMIGRATION = "frailty.variance", "emigration.permanent"
LOSS, WEAR, AGE_FACTOR = "marks.loss", "marks.wear", "survey.age_factor"
RECOVERY = "causes.{}.recovery"

Assumed = Mapping[str, float]
Model = dict[str, Any]
"""The keys of a model file."""


def allowed(setting: Setting) -> dict[str, tuple[float, float]]:
    """The keys that mean something for these data, each with its least and greatest value."""
    keys = {FRAILTY: (0.0, 20.0)}
    if setting.estimator == EXACT_TIMES:
        return keys
    keys |= {EMIGRATION: (0.0, 0.99), LOSS: (0.0, 0.99)}
    if setting.estimator != UNKNOWN_AGES:
        keys |= {WEAR: (0.0, 0.99), AGE_FACTOR: (0.2, 5.0)}
    return keys | {RECOVERY.format(cause): (0.001, 1.0) for cause in setting.recovered}


def checked(assume: Mapping[str, Any] | None, setting: Setting) -> dict[str, float]:
    keys = allowed(setting)
    for key, value in (assume or {}).items():
        if key not in keys:
            raise InputError(f"--assume {key}: not a key for these data. {suggest(key, keys)}")
        least, most = keys[key]
        if not (is_number(value) and least <= value <= most):
            raise InputError(
                f"--assume {key} = {show(value)}: give a number from {least:g} to {most:g}."
            )
    return {key: float(value) for key, value in (assume or {}).items()}


def model_given(model: Model, assumed: Assumed, setting: Setting) -> Model:
    model, mortality = dict(model), dict(model["mortality"])
    if variance := assumed.get(FRAILTY):
        # Gamma frailty among adults turns their Gompertz law into just this logistic one.
        law = {"law": "logistic", "deceleration": variance}
        mortality[setting.target] = mortality[setting.target] | law
    for cause in setting.recovered:
        if RECOVERY.format(cause) in assumed:
            model["recovery"] = model.get("recovery", {}) | {cause: assumed[RECOVERY.format(cause)]}
    leaving, marks = assumed.get(EMIGRATION, 0.0), {"loss": LOSS, "wear": WEAR}
    if setting.estimator == UNKNOWN_AGES:
        # That estimator has no absent animals, so vanishing is a cause that nobody reports.
        if staying := -np.log((1 - leaving) * (1 - assumed.get(LOSS, 0.0))):
            mortality["vanishing"] = float(staying / np.median(np.diff(setting.data.times)))
    else:
        if stated := {name: assumed[key] for name, key in marks.items() if assumed.get(key)}:
            model["marks"] = stated
        if leaving:
            use = "heterogeneity-hmm" if model["use"] == SIGHTINGS else model["use"]
            model |= {"use": use, "permanent": leaving}
    return model | {"mortality": mortality}


def data_given(data: CaptureData, assumed: Assumed) -> CaptureData:
    factor = assumed.get(AGE_FACTOR, 1.0)
    return data if factor == 1 else data.replace(age=data.age / factor)
