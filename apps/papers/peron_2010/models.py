"""The paper's family of models: each may have ageing, and two classes of three kinds.

A model is named for what it has: S, D and E for classes of survival, detection and emigration,
and A for an effect of age. "-" has none of them. All allow temporary emigration. As in the
paper, each combination of classes has its own share at marking and its own chance of return.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import simlab

CLASSES = {"S": "survival", "D": "detection", "E": "emigration"}
EFFECTS = {"A": "age effect", **{letter: f"{name} classes" for letter, name in CLASSES.items()}}
PLAIN = "-"


def options(name: str, ageing: str) -> dict[str, Any]:
    """Those of `heterogeneity-hmm`, where `ageing` is the formula of the effect of age."""
    return {
        "link": "logit",
        "emigration": "temporary",
        "shares": "joint",
        "classes": {process: 1 + (letter in name) for letter, process in CLASSES.items()},
        "mortality": ageing if "A" in name else "~ 1",
    }


def rank(
    data: simlab.CaptureData, names: Iterable[str], ageing: str, in_classes: str = "", **more: Any
) -> simlab.Ranking:
    """`in_classes` replaces `ageing` in the models with survival classes.

    The search is quick, since a ranking restarts each model from any smaller one that beats it.
    """
    formulas = {name: in_classes if in_classes and "S" in name else ageing for name in names}
    models = [{"label": name, **options(name, formula)} for name, formula in formulas.items()]
    common = {"use": "heterogeneity-hmm", "search": "quick", "criterion": "AIC", **more}
    return simlab.fit_models(data, common | {"models": models})


def importance(aic: pd.Series) -> dict[str, float]:
    """For each effect, the summed weight of the models that have it, from each model's AIC."""
    support = np.exp((aic.min() - aic) / 2)
    weight = support / support.sum()
    return {effect: weight.filter(like=letter).sum() for letter, effect in EFFECTS.items()}
