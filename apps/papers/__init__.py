"""Published results beside ours. Each paper is a worked example of the public library.

To add a paper, add a module or package named for it, such as `koons_2014`, with:

- a docstring whose first line cites the paper;
- `reproduce(run)`, which yields a `Section` for each of its results;
- if it can use a field file, `DATA`: a few words that say which.
"""

import pkgutil
import re
from importlib import import_module
from types import ModuleType

from simlab.support.errors import InputError, suggest


def paper_names() -> list[str]:
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name.replace("_", "-") for name in modules if re.fullmatch(r"\w+_\d{4}", name))


def find_paper(name: str) -> ModuleType:
    if name not in paper_names():
        raise InputError(f'Unknown paper "{name}". {suggest(name, paper_names())}')
    return import_module(f"{__name__}.{name.replace('-', '_')}")
