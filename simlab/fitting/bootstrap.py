"""Intervals from resampling the animals, for any estimator."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from simlab.data.capture import CaptureData
from simlab.support.errors import InputError

Values = dict[str, float]
MOST_REPLICATES = 100_000


def check_replicates(replicates: int, seed: int) -> None:
    if not 2 <= replicates <= MOST_REPLICATES:
        raise InputError(f"replicates = {replicates}: give from 2 to {MOST_REPLICATES:,}.")
    if seed < 0:
        raise InputError(f"seed = {seed}: give 0 or more.")


def bootstrap(
    data: CaptureData | None,
    estimates: Values,
    refit: Callable[[CaptureData], Values],
    replicates: int,
    seed: int,
    c_hat: float = 1.0,
) -> pd.DataFrame:
    """A row a quantity. `failed` counts the replicates that gave no value for it.

    Overdispersed animals tell as much as 1 / `c_hat` as many independent ones: so many are drawn.
    """
    check_replicates(replicates, seed)
    if data is None or (data.count % 1).any():
        raise InputError("A bootstrap needs a fit from simlab.fit, to data with whole counts.")
    random = np.random.default_rng(seed)
    drawn = []
    for _ in range(replicates):
        count = random.multinomial(math.ceil(data.animals / c_hat), data.count / data.animals)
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
