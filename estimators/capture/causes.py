"""Settles which causes of death a model has, and what the options say of each."""

from dataclasses import dataclass

from estimators.capture.records import Records
from estimators.language.options import (
    LOG_HAZARD,
    ONSET,
    CauseModel,
    Chance,
    ModelOptions,
)
from simlab.hazards.schedule import ALL
from simlab.support.errors import InputError, suggest
from simlab.support.settings import EVERY, validate


@dataclass(frozen=True)
class Causes:
    """The recovered causes come first, in the records' order.

    Attributes:
        onsets: For the one cause that has them, the candidate ages of onset.
    """

    models: dict[str, CauseModel]
    recovery: dict[str, Chance]
    target: str
    link: str
    onsets: tuple[str, tuple[float, ...]] | None
    notes: tuple[str, ...]


def resolve(options: ModelOptions, records: Records) -> Causes:
    asked = options.target or records.data.target
    target = ALL if records.conflated else asked
    given: dict[str, CauseModel] = {}
    for name, model in options.mortality.items():
        name = target if name in (EVERY, asked) else name
        if name in given:
            raise InputError(f"mortality: {name} is stated twice. Keep one.")
        given[name] = model
    names = list(dict.fromkeys([*records.recovered_causes, target]))
    notes = []
    for name in given:
        if name not in names and not records.by_cause:
            raise InputError(
                f"mortality.{name}: {options.name} has the one hazard, mortality.{asked}. Use "
                "cause-specific-hmm to model several causes."
            )
        if name not in names:
            _check_unseen(name, names, given)
            notes.append(f"No death from {name} is ever reported; only its shape sets it apart.")
            names.append(name)

    links = {model.link for model in given.values() if model.link}
    if "link" in options.model_fields_set or not links:
        links.add(options.link)
    if len(links) > 1:
        raise InputError(f"link: all causes share one, not {' and '.join(sorted(links))}.")
    link = links.pop()
    models = {
        name: _complete(name, given.get(name), options if name == target else None, link)
        for name in names
    }
    choosing = [(n, m.onset) for n, m in models.items() if m.onset and len(set(m.onset)) > 1]
    if len(choosing) > 1:
        raise InputError("onset: only one cause may have candidates. Fix the others' onsets.")
    recovery = _recovery(getattr(options, "recovery", {}), records, notes)
    return Causes(models, recovery, target, link, next(iter(choosing), None), tuple(notes))


def _check_unseen(name: str, names: list[str], given: dict[str, CauseModel]) -> None:
    """A cause that the data do not name is a slip of the pen, unless all the others are stated."""
    if any(known not in given for known in names):
        raise InputError(
            f"mortality.{name}: the data have no such cause. {suggest(name, names)} To add a "
            "cause that is never reported, state the mortality of every cause."
        )


def _complete(
    name: str, model: CauseModel | None, options: ModelOptions | None, link: str
) -> CauseModel:
    """Fill in the defaults. `options` is given for the target, whose law and onset they hold."""
    keys = model.model_dump(exclude_unset=True, exclude_none=True) if model else {}
    stated = {"law", "formula", "value"} & set(keys)
    if options:
        for key in {"law", "onset"} & options.model_fields_set:
            value = getattr(options, key)
            if value is not None and keys.setdefault(key, value) != value:
                raise InputError(f"{key} is given twice, alone and in mortality.{name}. Keep one.")
        if not stated and link == LOG_HAZARD:
            keys.setdefault("law", options.law)
        elif not stated:
            keys["formula"] = f"~ after(age, {ONSET})" if ONSET in keys else "~ age"
    elif not stated and ONSET in keys:
        raise InputError(f"mortality.{name}.onset: give this cause a law or a formula too.")
    complete = validate(CauseModel, keys, f"mortality.{name}")
    if link != LOG_HAZARD:
        if complete.law:
            raise InputError(
                f'mortality.{name}: a law is a hazard. With link "{link}", give a formula.'
            )
        if max([complete.value or 0, *complete.fixed.values()]) >= 1:
            raise InputError(f"mortality.{name}: a fixed chance of dying must be below 1.")
    if ONSET in complete.variables and not complete.onset:
        raise InputError(f"mortality.{name} uses `onset`. Give it an age, as in onset = 8.")
    return complete


def _recovery(given: dict[str, Chance], records: Records, notes: list[str]) -> dict[str, Chance]:
    if given and not records.recovered_causes:
        notes.append("`recovery` is not used: this model sees no dead recoveries.")
        return {}
    for name in given:
        if name not in (EVERY, *records.recovered_causes):
            advice = suggest(name, records.recovered_causes)
            raise InputError(f"recovery.{name}: no such cause is recovered. {advice}")
    return {
        name: given.get(name) or given.get(EVERY) or Chance() for name in records.recovered_causes
    }
