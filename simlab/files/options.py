"""The options of `read`, which take the same values in Python as on the command line.

`dead={"2": "hunting"}`, `dead="2=hunting"` and `dead=["2=hunting"]` all mean `--dead 2=hunting`.
"""

import calendar
import shlex
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import combinations
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from simlab.support.errors import InputError, shorten

Layout = Literal[
    "simlab", "inp", "headed", "ch", "matrix", "basta", "census", "lifespans", "long", "euring"
]
Coding = Literal["single", "live-dead", "known-fate", "recoveries"]
Doubt = Literal[
    "fractional-counts", "distant-years", "no-resightings", "undated-deaths", "alive-at-end"
]

ANY_OTHER = "*"
"""As a code in --alive: every one that has no other meaning."""
CODE_OPTIONS = ("dead", "alive", "missed", "unsurveyed")
"""The options that say what a code means."""
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}


def flag(option: str) -> str:
    """An option as the command line spells it."""
    return "--" + option.replace("_", "-")


def argument(option: str, value: str) -> str:
    """An option and its value, as one would type them."""
    return f"{flag(option)} {shlex.quote(value)}"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Real) else value


def _parted(value: Any) -> Any:
    """A list, from text with commas or from one value."""
    return value.split(",") if isinstance(value, str) else _listed(value)


def _each_parted(value: Any) -> Any:
    """The same for an option that may also be repeated."""
    entries = _listed(value)
    if not isinstance(entries, Iterable):
        return value
    return [part for entry in entries for part in _parted(entry) or [entry]]


def _pairs(value: Any, example: str, bare: bool = False) -> list[tuple[str, str]]:
    """KEY=VALUE pairs, repeated or with commas between them. A `bare` key is its own value."""
    entries = _listed(value)
    if not isinstance(entries, Iterable):
        raise ValueError(f"write it as in {example}")
    pairs = []
    for entry in map(str, entries):
        parts = entry.split(",")
        for part in parts if len({"=" in part for part in parts}) == 1 else [entry]:
            name, equals, meaning = part.partition("=")
            if not (name.strip() and (equals or bare)):
                raise ValueError(f"write it as in {example}")
            pairs.append((name.strip(), (meaning if equals else name).strip()))
    return pairs


def _mapping(example: str, value: Any, bare: bool = False) -> Any:
    if isinstance(value, Mapping):
        return value
    mapping: dict[str, str] = {}
    for name, meaning in _pairs(value, example, bare):
        if mapping.setdefault(name, meaning) != meaning:
            raise ValueError(f"it gives {name} as both {mapping[name]} and {meaning}. Keep one")
    return mapping


def _kept(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    kept: dict[str, list[str]] = {}
    for column, wanted in _pairs(value, "--keep sex=F"):
        kept.setdefault(column, []).append(wanted)
    return kept


def _age(value: Any) -> Any:
    entries = _listed(value)
    if not isinstance(entries, list | tuple):
        return value
    if len(entries) == 1 and "=" not in str(entries[0]):
        return entries[0]
    return _mapping("--age Chick=0", entries) or None


def _groups(value: Any) -> Any:
    return _parted(value) if isinstance(value, str) and value.strip("+-.0123456789") else value


def _month(value: Any) -> Any:
    """A month's number, from its name or the start of it."""
    if isinstance(value, str) and not value.strip().isdigit():
        for number, name in enumerate(calendar.month_name):
            if len(value) >= 3 and name.lower().startswith(value.strip().lower()):
                return number
        raise ValueError("give a month's name, or its number from 1 to 12")
    return value


def _separator(value: Any) -> Any:
    """Spaces and tabs go by name, so that trimming leaves them alone."""
    names = {mark: name for name, mark in SEPARATORS.items()} | {"\\t": "tab"}
    name = names.get(value, value.lower()) if isinstance(value, str) else ""
    if name not in SEPARATORS and (len(name) != 1 or name in '"\r\n' or name.isspace()):
        raise ValueError(f"give one character, or one of: {', '.join(SEPARATORS)}")
    return name if name in SEPARATORS else value


def _word(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


Name = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Years = Annotated[Number, Field(ge=0)]
Names = dict[Name, Name]
_Age = Annotated[Years | Name, Field(union_mode="left_to_right")]
_WORD = BeforeValidator(_word)


class Options(BaseModel):
    """The options of `read`, checked."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True)

    dead: Annotated[Names, BeforeValidator(partial(_mapping, "--dead 2=hunting"))] = {}
    alive: Annotated[Names, BeforeValidator(partial(_mapping, "--alive 2=breeder", bare=True))] = {}
    missed: Annotated[list[Name], BeforeValidator(_each_parted)] = []
    unsurveyed: Annotated[list[Name], BeforeValidator(_each_parted)] = []
    age: Annotated[
        Annotated[Years | dict[Name, _Age] | Name | None, Field(union_mode="left_to_right")],
        BeforeValidator(_age),
    ] = None
    groups: Annotated[Annotated[int, Field(ge=0)] | list[Name] | None, BeforeValidator(_groups)] = (
        None
    )
    covariates: Annotated[list[Name], BeforeValidator(_parted)] = []
    coding: Annotated[Coding | None, _WORD] = None
    columns: Annotated[Names, BeforeValidator(partial(_mapping, "--columns id=Ring"))] = {}
    keep: Annotated[
        dict[Name, Annotated[list[str], BeforeValidator(_listed)]], BeforeValidator(_kept)
    ] = {}
    times: Annotated[list[Number], BeforeValidator(_parted)] = []
    first_interval: Annotated[Number, Field(gt=0)] | None = None
    year_starts: Annotated[Annotated[int, Field(ge=1, le=12)] | None, BeforeValidator(_month)] = (
        None
    )
    date_order: Annotated[Literal["day-first", "month-first"] | None, _WORD] = None
    days_since: Annotated[Literal["1900", "1970"] | None, BeforeValidator(str)] = None
    decimal: Annotated[Literal["point", "comma"] | None, _WORD] = None
    separator: Annotated[str | None, BeforeValidator(_separator)] = None
    encoding: Name | None = None
    sheet: Annotated[list[Name], BeforeValidator(_listed)] = []
    layout: Annotated[Layout | None, _WORD] = None
    accept: Annotated[list[Annotated[Doubt, _WORD]], BeforeValidator(_each_parted)] = []
    drop_impossible: bool = False


def checked(given: Mapping[str, Any]) -> Options:
    """The options that were given a value, or an error that names the first bad one."""
    try:
        options = Options(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0])
        value = given[option]
        shown = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
        problem = first.get("ctx", {}).get("error") or first["msg"].lower()
        raise InputError(f"{flag(option)} {shorten(shown)}: {problem}.") from None
    meanings = {name: set(getattr(options, name)) for name in CODE_OPTIONS}
    for one, other in combinations(meanings, 2):
        if other == "alive" and options.coding not in (None, "single"):
            continue  # its place in a history then says whether a 1 is a state or a death
        if both := meanings[one] & meanings[other]:
            raise InputError(
                f"Code {min(both)} is given to both {flag(one)} and {flag(other)}. Choose one."
            )
    return options
