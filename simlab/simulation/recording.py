"""Putting what was seen into capture data, for simulated and for expected counts alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simlab.data.capture import NEVER, NOT_SURVEYED, CaptureData
from simlab.scenario.world import Part, World
from simlab.support.arrays import Array


def own_logits(world: World, covariates: Mapping[str, Array], animals: int) -> Array:
    """What each animal's measured traits add to the logit of its detection."""
    total = np.zeros(animals)
    for name, trait in world.all_covariates.items():
        total += trait.detection * (covariates[name] - trait.mean)
    return total.clip(-300, 300)


def recorded(world: World, sightings: Array, **columns: Any) -> CaptureData:
    """Data with the calendar of the world's survey. They take `sightings` over, uncopied."""
    survey = world.survey
    sightings[:, ~survey.surveyed] = NOT_SURVEYED
    sightings.flags.writeable = False
    return CaptureData(
        sightings,
        times=survey.calendar,
        first_interval=None if survey.first_interval == 1 else survey.first_interval,
        target=world.target,
        **columns,
    )


def of_all_groups(parts: Sequence[Part], each: Sequence[CaptureData]) -> CaptureData:
    """The groups' data one after another, with their labels as covariates."""
    if not parts[0].labels:
        return each[0]
    causes = list(dict.fromkeys(name for data in each for name in data.causes))
    kinds = list(dict.fromkeys(name for data in each for name in data.kinds))
    tables, covariates = [], []
    for part, data in zip(parts, each, strict=True):
        # The code for "none" is -1, and so picks the last entry.
        cause = np.array([*map(causes.index, data.causes), NEVER])
        kind = np.array([0, *(1 + kinds.index(one) for one in data.kinds), NOT_SURVEYED], np.int8)
        same = {key: getattr(data, key) for key in ("count", "removed", "death", "age")}
        tables.append(same | {"cause": cause[data.cause], "sightings": kind[data.sightings]})
        labels = {name: np.full(len(data.count), value) for name, value in part.labels.items()}
        covariates.append({**data.covariates, **labels})
    return each[0].replace(
        **stacked(tables), covariates=stacked(covariates), causes=causes, kinds=kinds
    )


def stacked(tables: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Tables with the same columns, one under another."""
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
