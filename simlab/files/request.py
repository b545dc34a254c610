"""One request to read a file: the user's options, the notes taken, and the errors raised."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from simlab.files.options import Options, argument, checked, flag
from simlab.support.errors import InputError, suggest

__all__ = ["UNSTATED_CAUSE", "Options", "Request", "Unsettled", "argument", "flag", "key"]

UNSTATED_CAUSE = "natural"
"""Deaths of no stated cause count towards the cause whose ageing is asked about."""


class Unsettled(InputError):
    """The file cannot say something, and an option of `read` settles it.

    Attributes:
        option: The name of that option.
        choices: The values that it could take, where they are few.
        keys: For an option that is a mapping, the codes or roles that need an entry.
        alternatives: Other options in which a key may be entered instead: a code that is not
            `dead` may be `alive` or `missed`.
    """

    def __init__(
        self,
        message: str,
        option: str = "",
        choices: Iterable[Any] = (),
        keys: Iterable[str] = (),
        alternatives: Iterable[str] = (),
    ) -> None:
        super().__init__(message)
        self.option, self.choices, self.keys = option, tuple(choices), tuple(keys)
        self.alternatives = tuple(alternatives)


class Request:
    """What is being read, with which options, and what has been found worth saying."""

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        self.name = name
        self.notes: list[str] = []
        self.options = checked(options)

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
        alternatives: Iterable[str] = (),
        line: int | None = None,
    ) -> Unsettled:
        return Unsettled(self._placed(problem, line), option, choices, keys, alternatives)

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
        return self.default_cause(code)

    def default_cause(self, code: str) -> str:
        self.note(
            f'Deaths have no stated cause and count as "{UNSTATED_CAUSE}"; '
            f"--dead {code}=CAUSE names another."
        )
        return UNSTATED_CAUSE

    def _placed(self, problem: str, line: int | None) -> str:
        return f"{self.name}{'' if line is None else f', line {line}'}: {problem}"


def key(name: str) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
