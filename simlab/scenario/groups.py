"""Groups, such as sexes or colonies: each is the whole world again, with some keys changed."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, field_validator

from simlab.scenario.causes import TIMING
from simlab.scenario.individuals import check_covariate_name
from simlab.support.settings import BadKey, Positive, Settings, is_number

_COMMON = ("target", "groups", "survey.occasions", "survey.times", "survey.first_interval")


class Group(Settings):
    """A `share` of the animals. `labels` are its covariates in the data (default: `group`).

    Every other key is one of the world's, in which this group differs.
    """

    model_config = ConfigDict(extra="allow")

    share: Annotated[Positive, Field(le=1)] | None = None
    labels: Annotated[dict[str, Any], Field(min_length=1)] | None = None

    @field_validator("labels")
    @classmethod
    def _check_labels(cls, labels: dict[str, Any] | None) -> dict[str, Any] | None:
        for name, value in (labels or {}).items():
            if not ((isinstance(value, str) and value) or is_number(value)):
                raise BadKey(name, value, "give a word or a number.")
            if name != "sex":
                check_covariate_name(name, lower_case=False)
        return labels


def group_tables(
    world: Mapping[str, Any], groups: Mapping[str, Group]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each group's name and its whole table: its share of the world, with its own keys."""
    edges = np.append(0, np.cumsum(_shares(groups)))
    for (name, group), low, high in zip(groups.items(), edges[:-1], edges[1:], strict=True):
        own = group.model_extra or {}
        for key in _COMMON:
            *table, last = key.split(".")
            if isinstance(inside := own.get(*table) if table else own, Mapping) and last in inside:
                problem = "is the same for all groups. Give it outside [groups]."
                raise BadKey(f"groups.{name}.{key}", inside[last], problem)
        yield name, _merged(_merged(world, _portion(world, low, high)), own)


def _shares(groups: Mapping[str, Group]) -> list[float]:
    """Groups that give no share divide what is left."""
    given = [group.share for group in groups.values() if group.share]
    left, others = 1 - sum(given), len(groups) - len(given)
    if left < 1e-6 if others else abs(left) > 1e-6:
        last = next(name for name in reversed(list(groups)) if groups[name].share)
        problem = f"the shares add up to {sum(given):g}. With any not given, they must make 1."
        raise BadKey(f"groups.{last}.share", groups[last].share, problem)
    return [group.share or left / others for group in groups.values()]


def _portion(world: Mapping[str, Any], low: float, high: float) -> dict[str, Any]:
    """The numbers of animals that fall to one group. Those of all groups add up to the whole."""

    def part(numbers: Any) -> Any:
        if isinstance(numbers, list):
            return [*map(part, numbers)]
        return round(numbers * high) - round(numbers * low)

    if "population" not in world:
        return {"survey": {"releases": part(world["survey"]["releases"])}}
    sizes = {key: world["population"].get(key) for key in ("founders", "capacity")}
    return {"population": {key: part(size) for key, size in sizes.items() if size}}


def _merged(table: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, but another law or link does away with the old one."""
    if any(own[key] != table.get(key) for key in ("law", "link") if key in own):
        table = {key: value for key, value in table.items() if key in ("recovery", *TIMING)}
    merged = dict(table)
    for key, value in own.items():
        both = isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
        merged[key] = _merged(table[key], value) if both else value
    return merged
