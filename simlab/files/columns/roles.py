"""The part that each column plays, as the user says or as its name suggests.

A usual name is a pattern for a name without case, spaces or punctuation. The patterns of a role
are tried in turn, and the first that any column matches decides.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from simlab.files.columns.table import Table
from simlab.files.request import Unsettled, key
from simlab.support.errors import some, suggest

_MARK = "ring|band|tag|pit|pittag|mark|metalring|transponder|chip|bague|anilla|anilha|anello"
_WHO = "animal|individual|indiv|ind|bird"
_WHEN = "(date|year|yr)"
_MARKING = "(ring|band|mark|tagg)(ed|ing)"

ID = (
    "id",
    f"({_WHO}|{_MARK})(id|no|nr|number|nummer|code)|id({_WHO})",
    f"{_WHO}|{_MARK}|individu|individuo|individuum",
    "(?!mother|father|dam|sire|mate|partner|parent|nest|brood|site|obs|event|record|row)\\w+id",
)
COUNT = ("freq|frequency|counts?", "n")
AGE_AT_MARKING = ("ageat(marking|ringing|banding|tagging|firstcapture)|initialage",)
BIRTH = (f"birth{_WHEN}?|{_WHEN}(of)?birth|dob|born", f"hatch(ed|ing)?{_WHEN}?|{_WHEN}hatched")
DEATH = (
    f"(death|mortality){_WHEN}|{_WHEN}(of)?(death|dead|died)|dod",
    "death|died|(when|reported)dead",
)
MARKED = (f"{_MARKING}{_WHEN}|{_WHEN}(of)?{_MARKING}",)
FATE = (
    "fate|departtype|exittype|conditioneuring(code)?|euringcondition(code)?",
    "status|event|outcome|condition|(is)?dead|died",
)
CAUSE = ("cause((of)?death)?|(death|mortality)cause",)


def named(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """The names that match the first of the patterns that any name matches."""
    keys = {name: key(name) for name in names}
    for pattern in patterns:
        if found := [name for name in keys if re.fullmatch(pattern, keys[name])]:
            return found
    return []


def words_of(name: str) -> set[str]:
    """The words in a column's name, as in WingLength, wing_length or wing.length2."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def find_roles(table: Table, usual: Mapping[str, Sequence[str]], *needed: str) -> dict[str, str]:
    """The column that plays each role: the one the user names, or else one of a usual name."""
    request, found = table.request, {}
    given = {role: name for role, name in request.columns.items() if applies(table, role, name)}
    for role, name in given.items():
        if role not in usual:
            raise request.fault(f'--columns: "{role}" has no place here. {suggest(role, usual)}')
        if name.lower() != "none" and role != "occasions":
            found[role] = request.find("columns", name, table.names, request.role_key(role))
    for role in (role for role in usual if role not in found):
        free = unused(table, found)
        names = [] if role in given else named(free, usual[role])
        if role == "id" and len(names) > 1:  # "Tag" may say only whether the animal has one
            values = {name: len(table.levels(name)[1]) for name in names}
            names = [name for name in names if values[name] > 3 or max(values.values()) < 30]
        if len(names) == 1:
            found[role] = names[0]
        elif role in needed and not free:
            raise request.fault(f"no column is left to hold the {role}. Check --columns.")
        elif names or role in needed:
            choices = [*(names or free), *["none"] * (role not in needed)]
            problem = f"which column holds the {role}? Say --columns {request.role_key(role)}=NAME"
            problem += f", one of: {some(choices)}."
            raise request.ask("columns", problem, choices=choices, keys=[request.role_key(role)])
    return found


def applies(table: Table, role: str, name: str) -> bool:
    """Of several tables, --columns role=NAME speaks of those that have such a column."""
    request = table.request
    everywhere = request.label and request.options.columns.get(role) == name
    return not everywhere or name.lower() == "none" or key(name) in map(key, table.names)


def is_settled(table: Table, role: str) -> bool:
    """Whether the user has said which column of this table plays a role, or that none does."""
    name = table.request.columns.get(role)
    return name is not None and applies(table, role, name)


def unused(table: Table, roles: Mapping[str, str]) -> list[str]:
    return [name for name in table.names if name and name not in roles.values()]


def suspected(table: Table, name: str, role: str, why: str, line: int | None = None) -> Unsettled:
    """The question whether a column plays a role that its name did not give it."""
    entry = table.request.role_key(role)
    stop = "" if why.endswith("?") else "."
    problem = f'column {name} {why}{stop} If so, say --columns "{entry}={name}". '
    problem += f"If not, say --columns {entry}=none."
    return table.request.ask("columns", problem, choices=[name, "none"], keys=[entry], line=line)
