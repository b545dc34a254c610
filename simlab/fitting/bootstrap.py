"""Intervals from resampling the animals, for any estimator."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.support.errors import InputError

Values = dict[str, float]


def check_replicates(replicates: int, seed: int) -> None:
    if replicates < 2 or seed < 0:
        raise InputError(
            f"replicates = {replicates}, seed = {seed}: give 2 or more, and a seed of 0 or more."
        )


def bootstrap(
    data: CaptureData | None,
    estimates: Values,
    refit: Callable[[CaptureData], Values],
    replicates: int,
    seed: int,
) -> pd.DataFrame:
    """A row a quantity. `failed` counts the replicates that gave no value for it."""
    check_replicates(replicates, seed)
    if data is None or (data.count % 1).any():
        raise InputError("A bootstrap needs a fit from simlab.fit, to data with whole counts.")
    random = np.random.default_rng(seed)
    drawn = []
    for _ in range(replicates):
        count = random.multinomial(int(data.animals), data.count / data.animals)
        try:
            drawn.append(refit(data.replace(count=count).select(count > 0)))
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
