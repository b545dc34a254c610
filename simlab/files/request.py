"""One request to read a file: the user's options, the notes taken, and the errors raised."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from simlab.support.errors import InputError, shorten, suggest

Layout = Literal["simlab", "inp", "headed", "ch", "matrix", "basta", "census", "long"]
Coding = Literal["single", "live-dead", "known-fate"]

UNSTATED_CAUSE = "natural"
"""Deaths of no stated cause count towards the cause whose ageing is asked about."""


class Unsettled(InputError):
    """The file cannot say something, and an option of `read` settles it.

    Attributes:
        option: The name of that option.
        choices: The values that it could take, where they are few.
        keys: For an option that is a mapping, the codes or roles that need an entry.
    """

    def __init__(
        self, message: str, option: str = "", choices: Iterable[Any] = (), keys: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.option, self.choices, self.keys = option, tuple(choices), tuple(keys)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Name = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Years = Annotated[Number, Field(ge=0)]


class Options(BaseModel):
    """The options of `read`, checked."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True)

    dead: dict[Name, Name] = {}
    alive: dict[Name, Name] = {}
    age: Years | dict[Name, Years] | Name | None = Field(None, union_mode="left_to_right")
    groups: Annotated[int, Field(ge=0)] | list[Name] | None = None
    covariates: Annotated[list[Name], BeforeValidator(_listed)] = []
    coding: Coding | None = None
    columns: dict[Name, Name] = {}
    keep: dict[Name, Annotated[list[str], BeforeValidator(_listed)]] = {}
    times: Annotated[list[Number], BeforeValidator(_listed)] = []
    first_interval: Annotated[Number, Field(gt=0)] | None = None
    year_starts: Annotated[int, Field(ge=1, le=12)] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    layout: Layout | None = None
    drop_impossible: bool = False


class Request:
    """What is being read, with which options, and what has been found worth saying."""

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        self.name = name
        self.notes: list[str] = []
        try:
            self.options = Options(**{k: v for k, v in options.items() if v is not None})
        except ValidationError as error:
            first = error.errors()[0]
            option = str(first["loc"][0])
            raise InputError(
                f"{flag(option)} {shorten(options[option])}: {first['msg'].lower()}."
            ) from None
        if both := self.options.dead.keys() & self.options.alive.keys():
            raise InputError(f"Code {min(both)} is given to both --dead and --alive. Choose one.")

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def fault(self, problem: str, line: int | None = None) -> InputError:
        return InputError(self._placed(problem, line))

    def ask(
        self,
        option: str,
        problem: str,
        *,
        choices: Iterable[Any] = (),
        keys: Iterable[str] = (),
        line: int | None = None,
    ) -> Unsettled:
        return Unsettled(self._placed(problem, line), option, choices, keys)

    def find(self, option: str, given: str, names: Sequence[str]) -> str:
        """The column that an option names, whatever its letter case and punctuation."""
        for name in names:
            if key(name) == key(given):
                return name
        problem = f'{flag(option)}: there is no column "{given}". {suggest(given, names)}'
        raise self.ask(option, problem, choices=names)

    def unstated_cause(self, code: str) -> str:
        """The cause of the deaths in a file that has only one way to write a death."""
        if len(self.options.dead) > 1:
            raise self.fault(f"it tells no causes of death apart. Give one --dead {code}=CAUSE.")
        if self.options.dead:
            return next(iter(self.options.dead.values()))
        self.note(
            f'Deaths have no stated cause and count as "{UNSTATED_CAUSE}"; '
            f"--dead {code}=CAUSE names another."
        )
        return UNSTATED_CAUSE

    def _placed(self, problem: str, line: int | None) -> str:
        return f"{self.name}{'' if line is None else f', line {line}'}: {problem}"


def flag(option: str) -> str:
    """An option as the command line spells it."""
    return "--" + option.replace("_", "-")


def argument(option: str, value: str) -> str:
    """An option and its value, as one would type them."""
    return f"{flag(option)} {shlex.quote(value)}"


def key(name: str) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
