"""Validated settings, for scenarios and for estimators' options, and the TOML that holds them."""

import copy
import json
import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from simlab.support.calls import wrong_call
from simlab.support.errors import InputError, shorten, suggest
from simlab.support.safe_files import as_path

FORMAT = 1
"""The version of scenario and model files."""

EVERY = "*"
"""The key under which a table by name keeps a setting that was given without a name."""

MOST_LEVELS = 20
"""How deep tables and lists may lie inside each other. The deepest real key has fewer than ten."""

Model = TypeVar("Model", bound="Settings")


class BadKey(ValueError):
    """Raised by a validator to blame one key of the table that it is checking."""

    def __init__(self, key: str, value: Any, problem: str) -> None:
        super().__init__(problem)
        self.key, self.value = key, value


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _number(value: Any) -> Any:
    if not is_number(value):
        raise ValueError("give one number, without quotes.")
    return value


def _listed(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(value) if isinstance(value, list | tuple | range) else (value,)


Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Probability = Annotated[Number, Field(ge=0, le=1)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
OneOrMore = BeforeValidator(_listed)
"""Lets a single value stand for a list of one."""


class Settings(BaseModel):
    """An immutable table of settings that meets an unknown key with the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __new__(cls, /, *unnamed: Any, **named: Any) -> Self:
        if unnamed and cls.__init__ is BaseModel.__init__:
            example = ", ".join(f"{key}=…" for key in list(cls.model_fields)[:3])
            raise wrong_call(cls.__name__, f"name each option, as in {cls.__name__}({example}).")
        return super().__new__(cls)

    @model_validator(mode="before")
    @classmethod
    def _know_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config.get("extra") == "forbid":
            check_keys(given, [field.alias or name for name, field in cls.model_fields.items()])
        return given


def given_keys(settings: Settings) -> dict[str, Any]:
    """The keys that were set, named as a user writes them."""
    fields = type(settings).model_fields
    return {fields[key].alias or key: getattr(settings, key) for key in settings.model_fields_set}


def check_keys(given: Mapping[str, Any], valid: list[str]) -> None:
    for key, value in given.items():
        if key not in valid:
            raise BadKey(key, value, f"unknown key. {suggest(key, valid)}")


def validate(model: type[Model], given: Mapping[str, Any], place: str) -> Model:
    """Build `model`, or say which key of `place` is wrong, its value, and what would do."""
    check_depth(given, place)
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InputError(f"{place}: {explain(error)}") from None


def check_depth(value: Any, place: str, levels: int = MOST_LEVELS) -> None:
    """Refuse tables and lists that are nested too deeply to be copied or printed."""
    if isinstance(value, dict | list | tuple):
        if levels <= 0:
            raise InputError(
                f"{place}: keys or lists are nested more than {MOST_LEVELS} deep. Write keys "
                "such as causes.natural.rate, and lists such as [0.3, 0.5]."
            )
        for item in value.values() if isinstance(value, dict) else value:
            check_depth(item, place, levels - 1)


def explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    path, value = list(fault["loc"]), fault["input"]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        path, value = [*path, cause.key], cause.value
    if fault["type"] == "missing":
        value, problem = None, "this key is required. Add it."
    elif fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        problem = f"unknown name. {suggest(value, choices)}"
    elif fault["type"] in ("model_type", "dict_type"):
        problem = "give a table of keys here."
    else:
        problem = str(cause or fault["msg"].replace("Input should", "must") + ".")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    key = key.replace(f".{EVERY}", "")
    return f"{key.lstrip('.')}{'' if value is None else f' = {show(value)}'}: {problem}"


def show(value: Any) -> str:
    """A value much as TOML writes it, cut short if it is long."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 100 else text[:97] + "..."


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        raw = as_path(path).read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def parse_toml(text: str, place: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{place} is not valid TOML: {error}. Write each line as key = value, text in quotes."
        ) from None
    check_depth(table, place)
    version = table.get("format", FORMAT)
    if version != FORMAT or not is_number(version):
        raise InputError(
            f"{place}: format = {show(version)}: this simlab reads format {FORMAT}. "
            "Upgrade simlab if the file comes from a newer one."
        )
    return table


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Read `key=value` texts. A value is TOML where it can be, and otherwise plain text."""
    values = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f'"{assignment}": write key=value, as in survey.detection=0.3.')
        try:
            values[key] = tomllib.loads(f"value = {re.sub(r'^(-?)[.]', _ZERO, text)}")["value"]
        except (ValueError, RecursionError):
            values[key] = text
        check_depth([values[key]], shorten(key), MOST_LEVELS - key.count("."))
    return values


_ZERO = r"\g<1>0."  # people type .5, which TOML does not allow


def override(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `table` with dotted keys set. A number picks from a list, counting from 1.

    A value of None takes the key out.
    """
    check_depth(table, "Settings")
    result = copy.deepcopy(dict(table))
    for key, value in changes.items():
        *parents, last = re.sub(r"\[(\d+)\]", r".\1", str(key)).split(".")
        check_depth([value], shorten(key), MOST_LEVELS - len(parents))
        node: Any = result
        for part in parents:
            slot = _slot(node, part, key)
            if isinstance(node, dict) and not isinstance(node.get(slot), dict | list):
                if node.get(slot) is not None:
                    raise InputError(
                        f"{key}: {part} is {show(node[slot])}, not a table. Set {part} as a whole."
                    )
                node[slot] = {}
            node = node[slot]
        slot = _slot(node, last, key)
        node[slot] = copy.deepcopy(value)
        if value is None:
            del node[slot]
    return result


def _slot(node: Any, part: str, key: str) -> Any:
    if isinstance(node, dict):
        return part
    if isinstance(node, list) and part.isdecimal() and 1 <= int(part) <= len(node):
        return int(part) - 1
    size = len(node) if isinstance(node, list) else 1
    raise InputError(f'{key}: "{part}" must be a position in the list, from 1 to {size}.')
