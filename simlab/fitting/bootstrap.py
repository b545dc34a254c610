"""Intervals from resampling the animals, for any estimator."""

import numpy as np
import pandas as pd

from simlab.fitting.results import Fit
from simlab.hazards.schedule import DERIVED
from simlab.support.errors import InputError


def check_replicates(replicates: int, seed: int) -> None:
    if replicates < 2 or seed < 0:
        raise InputError(
            f"replicates = {replicates}, seed = {seed}: give 2 or more, and a seed of 0 or more."
        )


def bootstrap(fit: Fit, replicates: int, seed: int) -> pd.DataFrame:
    """A row a quantity. `failed` counts the replicates that gave no value for it."""
    check_replicates(replicates, seed)
    data = fit.data
    if data is None or (data.count % 1).any():
        raise InputError("A bootstrap needs a fit from simlab.fit, to data with whole counts.")
    random = np.random.default_rng(seed)
    estimates, drawn = _values(fit), []
    for _ in range(replicates):
        count = random.multinomial(int(data.animals), data.count / data.animals)
        try:
            drawn.append(_values(fit.refit(data.replace(count=count).select(count > 0))))
        except InputError:  # such as a resample that lacks a whole group
            drawn.append({})
    draws = pd.DataFrame(drawn, columns=list(estimates), dtype=float)
    columns = {
        "estimate": pd.Series(estimates),
        "se": draws.std(),
        "lower": draws.quantile(0.025),
        "upper": draws.quantile(0.975),
        "failed": draws.isna().sum(),
    }
    return pd.DataFrame(columns).rename_axis("parameter").reset_index()


def _values(fit: Fit) -> dict[str, float]:
    if not fit.usable:
        return {}
    values = {name: value.estimate for name, value in fit.estimates.items()}
    if fit.mortality and len(fit.mortality.groups) == 1:
        values |= zip(DERIVED, fit.schedule().derived(), strict=True)
    return values
