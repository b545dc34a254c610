"""Estimators from a user's own Python files. Only a file that the user names is ever run."""

import inspect
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from simlab.fitting.estimator import Estimator, installed
from simlab.support.errors import InputError
from simlab.support.fingerprints import digest
from simlab.support.safe_files import as_path


def as_plugins(given: Any) -> tuple[type[Estimator], ...]:
    """The classes that `plugins=` stands for: one or several classes, objects or Python files."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Estimator)
    listed = list(given) if several else [] if given is None else [given]
    files = [item for item in listed if isinstance(item, str | os.PathLike)]
    classes = [type(i) if isinstance(i, Estimator) else i for i in listed if i not in files]
    for kind in classes:
        if not (isinstance(kind, type) and issubclass(kind, Estimator) and hasattr(kind, "name")):
            raise InputError(
                f"plugins: {kind!r} is no subclass of simlab.Estimator with a `name`, and no file."
            )
    return (*classes, *load_plugins(files))


def load_plugins(paths: Iterable[str | os.PathLike[str]] | None) -> tuple[type[Estimator], ...]:
    """Run each file, and return the estimator classes that it defines."""
    found: dict[str, type[Estimator]] = {}
    for path in dict.fromkeys(map(as_path, paths or ())):
        module = _run(path)
        defined = [
            value
            for value in vars(module).values()
            if isinstance(value, type)
            and issubclass(value, Estimator)
            and value.__module__ == module.__name__
            and not inspect.isabstract(value)
            and not value.__name__.startswith("_")
        ]
        if not defined:
            raise InputError(
                f"{path} defines no estimator. It needs a subclass of simlab.Estimator with a "
                "`name` and a method `fit`."
            )
        for plugin in dict.fromkeys(defined):
            name = vars(plugin).get("name")
            if not (name and isinstance(name, str)):
                raise InputError(
                    f'{path}: {plugin.__name__} has no name of its own. Add a line: name = "mine"'
                )
            if name in found or name in installed():
                raise InputError(f'{path}: the name "{name}" is taken. Choose another.')
            found[name] = plugin
    return tuple(found.values())


def _run(path: Path) -> ModuleType:
    """Run a file as a module of a name of our own, so that it may be called estimators.py."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    module = ModuleType(f"simlab_plugin_{digest(source)}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    # Last, so that the file can import its neighbours but they hide nothing that is installed.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(
            f"{path}{f', line {line}' if line else ''}: {type(error).__name__}: {error}. "
            "Mend the file; a plug-in is Python source."
        ) from error
    cloudpickle.register_pickle_by_value(module)  # workers may have no copy of the file
    return module
