"""Model files: one estimator with its options, or several to be ranked."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

from simlab.data.capture import CaptureData
from simlab.fitting.estimator import Estimator, build_estimator, fit, installed
from simlab.fitting.ranking import Ranking, check_criterion, describe_options, rank
from simlab.fitting.results import Fit
from simlab.support.errors import InputError
from simlab.support.settings import is_number, override, read_toml, show

_MOST_MODELS = 1000

Source = str | os.PathLike[str] | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]


@dataclass(frozen=True)
class ModelSet:
    models: dict[str, Estimator]
    c_hat: float
    criterion: str

    def seeded(self, seed: int) -> "ModelSet":
        """With this seed for each model that takes one and was not given its own."""
        seeds = {
            label: model.model_copy(update={"seed": seed})
            for label, model in self.models.items()
            if "seed" in type(model).model_fields.keys() - model.model_fields_set
        }
        return replace(self, models=self.models | seeds)

    def fit(self, data: CaptureData) -> Ranking:
        fits = {}
        for label, model in self.models.items():
            try:
                fits[label] = fit(data, model)
            except InputError as error:
                raise type(error)(f'Model "{label}": {error}') from None
        rank(fits)  # refuses at once if the models saw different data
        return rank(_mend_local_optima(fits), c_hat=self.c_hat, criterion=self.criterion)


def fit_models(
    data: CaptureData, models: Source, changes: Mapping[str, Any] | None = None
) -> Ranking:
    """Fit and rank the models of a TOML file, or of a dictionary with the same keys.

    Keys at the top hold for every model; each `[[models]]` table adds its own; `vary` crosses
    lists of values. `changes` overrides dotted keys in all of them. A list stands for the
    `[[models]]` tables, and an estimator's name for its default model.
    """
    return load_models(models, changes).fit(data)


def load_models(
    source: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[type[Estimator]] = (),
) -> ModelSet:
    changes, source = dict(changes or {}), _spelled_out(source)
    place = "Model" if isinstance(source, Mapping) else str(source)
    common = dict(source) if isinstance(source, Mapping) else read_toml(source)
    whole_set = [key for key in changes if key.split(".")[0] in ("c_hat", "criterion", "vary")]
    common = override(common, {key: changes.pop(key) for key in whole_set})
    c_hat, criterion = common.pop("c_hat", 1.0), common.pop("criterion", None)
    if not is_number(c_hat):
        raise InputError(f"{place}: c_hat = {show(c_hat)}: give a number, without quotes.")
    entries = common.pop("models", [{}])
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(f"{place}: write each model under its own [[models]] heading.")
    for key in ("format", "title"):
        common.pop(key, None)

    models: dict[str, Estimator] = {}
    for number, entry in enumerate(entries, start=1):
        where = f"{place}: models[{number}]" if entry else place
        table = _merge(common, entry)
        own = {key: value for key, value in entry.items() if key != "vary"}
        stem = table.pop("label", None) or describe_options(own)
        for varied in _variations(table.pop("vary", {}), where):
            options = override(table, varied | changes)
            name = options.pop("use", None)
            if not isinstance(name, str):
                raise InputError(
                    f'{where}: name the estimator with --estimator, or use = "..." in the model '
                    f"file. Choose from: {', '.join(installed())}."
                )
            label = ", ".join(filter(None, (str(stem), describe_options(varied)))) or name
            if label in models:
                raise InputError(f'{where}: the label "{label}" is taken. Give each model its own.')
            models[label] = build_estimator(name, options, plugins=tuple(plugins), place=where)
    return ModelSet(models, c_hat, check_criterion(c_hat, criterion))


def _spelled_out(source: Source) -> str | os.PathLike[str] | Mapping[str, Any]:
    if isinstance(source, str):
        return {"use": source} if source in installed() else source
    if isinstance(source, Sequence):
        return {"models": [{"use": m, "label": m} if isinstance(m, str) else m for m in source]}
    return source


def _mend_local_optima(fits: dict[str, Fit]) -> dict[str, Fit]:
    """Restart each model from any smaller one that fits better, the smallest models first."""
    mended: dict[str, Fit] = {}
    for label in sorted(fits, key=lambda label: len(fits[label].estimates)):
        best = fits[label]
        for smaller in sorted(mended.values(), key=lambda other: other.deviance):
            if smaller.usable and (not best.usable or smaller.loglik > best.loglik + 1e-6):
                best = best.restart(smaller)
        mended[label] = best
    return {label: mended[label] for label in fits}


def _merge(common: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A model's own keys win, and those of `mortality` and the like cause by cause."""
    return dict(common) | {
        key: common[key] | value
        if isinstance(value, dict) and isinstance(common.get(key), dict) and "formula" not in value
        else value
        for key, value in own.items()
    }


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _variations(vary: Any, place: str) -> list[dict[str, Any]]:
    lists = dict(_flatten(vary)) if isinstance(vary, Mapping) else {"": vary}
    for key, values in lists.items():
        if not (key and values and isinstance(values, list | tuple)):
            raise InputError(
                f"{place}: vary.{key} = {show(values)}: give each key a list of values, as in "
                'vary.law = ["constant", "gompertz"].'
            )
    if prod(map(len, lists.values())) > _MOST_MODELS:
        raise InputError(f"{place}: vary makes more than {_MOST_MODELS} models. Vary less.")
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
