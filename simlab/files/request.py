"""One request to read a file: the user's options, the notes taken, and the errors raised."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import Any

from simlab.files.options import Doubt, Options, argument, checked, flag
from simlab.support.errors import InputError, suggest

__all__ = ["LISTED", "UNSTATED_CAUSE", "Options", "Request", "Unsettled", "argument", "flag", "key"]

LISTED = 25
"""How many impossible records are named in a message."""
UNSTATED_CAUSE = "natural"
"""Deaths of no stated cause count towards the cause whose ageing is asked about."""


class Unsettled(InputError):
    """The file cannot say something, and an option of `read` settles it.

    Attributes:
        option: The name of that option.
        choices: The values that it could take, where they are few.
        keys: For an option that is a mapping, the codes or roles that need an entry.
        alternatives: Other options in which a key may be entered instead: a code that is not
            `dead` may be `alive`, `missed` or `unsurveyed`. The last two are lists of codes.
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
    """What is being read, with which options, and what has been found worth saying.

    Attributes:
        name: The file, and its sheet, as messages name them.
        label: What options call this table where several are read together; otherwise "".
        has_cells: Whether it is a workbook, in which a value is found by a name such as C2.
        blanks_unclear: Whether an empty cell may have been NA, as in a DataFrame.
        days_since: The year from which numbers in a column of dates count, once that is known.
        codes_met: The fates, causes and states that were read, to tell an option that names none.
    """

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        self.name, self.label = name, ""
        self.notes: list[str] = []
        self.options = checked(options)
        self.has_cells = self.blanks_unclear = False
        self.codes_met: set[str] = set()
        self.days_since = self.options.days_since

    def about(self, name: str) -> "Request":
        """The same request, for one file or sheet of it. They share their notes."""
        part = copy(self)
        part.name = name
        return part

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user names for roles: in any table, or as LABEL:role in this one."""
        given = {}
        for entry, name in sorted(self.options.columns.items(), key=lambda item: ":" in item[0]):
            label, _, role = entry.rpartition(":")
            if not label or key(label) == key(self.label):
                given[role.lower()] = name
        return given

    def role_key(self, role: str) -> str:
        """A role in this table, as --columns takes it."""
        return f"{self.label}:{role}" if self.label else role

    def note(self, sentence: str) -> None:
        sentence = f"{self.label}: {sentence}" if self.label else sentence
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, doubt: Doubt, problem: str, meaning: str, line: int | None = None) -> None:
        """Stop at something unlikely, unless the user has accepted it. Then it is only noted."""
        if doubt not in self.options.accept:
            problem = f"{problem} {meaning}, say --accept {doubt}."
            raise self.ask("accept", problem, choices=[doubt], line=line)
        self.note(f"Accepted as it stands: {doubt.replace('-', ' ')}.")

    def leave_out(self, what: str, listed: Sequence[str], total: int, loss: str = "") -> None:
        """Stop at records that cannot be read, unless the user lets them go. Then list them."""
        listed = [*listed, *[f"and {total - len(listed):,} more"] * (total > len(listed))]
        what = f"{total:,} impossible {what}{'s' * (total > 1)}"
        if not self.options.drop_impossible:
            listing = "".join(f"\n  {entry}" for entry in listed)
            problem = (
                f"{what}.{listing}\nCorrect the file, or read the rest with --drop-impossible."
            )
            raise self.ask("drop_impossible", f"{problem} {loss}".rstrip(), choices=[True])
        self.note(f"Dropped {what}: {'; '.join(listed)}. {loss}".rstrip())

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

    def find(self, option: str, given: str, names: Sequence[str], entry: str = "") -> str:
        """The column that an option names, whatever its letter case and punctuation."""
        for name in names:
            if name and key(name) == key(given):
                return name
        names = [name for name in names if name]
        problem = f'{flag(option)}: there is no column "{given}". {suggest(given, names)}'
        raise self.ask(option, problem, choices=names, keys=filter(None, [entry]))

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
