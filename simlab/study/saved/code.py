"""The fingerprints by which a folder knows that a user's estimator is still the same one."""

import importlib.util
import inspect
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

from simlab.fitting.estimator import Estimator
from simlab.study.design import BUILT_IN, Design, is_installed, package_of
from simlab.support.fingerprints import digest, fingerprints


def texts_of(design: Design) -> dict[str, str | None]:
    """By name, a digest of each estimator's text. It holds under any version of Python."""
    return {name: _text(kind) for name, kind in design.classes.items() if not is_installed(kind)}


def parts_of(design: Design) -> dict[str, dict[str, str]]:
    """By name, a digest of each option, method, helper and constant that an estimator uses."""
    objects: dict[str, dict[int, Estimator]] = {}
    for point in design.points:
        for method in point.estimators.values():
            if package_of(type(method)) not in BUILT_IN:
                objects.setdefault(method.name, {})[id(method)] = method
    return {name: _parts(list(methods.values())) for name, methods in objects.items()}


def _text(kind: type[Estimator]) -> str | None:
    """Of the whole file for a plug-in file; of `fit` for a class in a script or notebook."""
    if kind.__module__.startswith("simlab_plugin_"):
        return kind.__module__.rpartition("_")[2]
    if package_of(kind.fit) in BUILT_IN:  # inherited, so it changes with every release
        return None
    try:
        return digest(inspect.getsource(kind.fit).encode())
    except (OSError, TypeError):
        return None


def _parts(methods: list[Estimator]) -> dict[str, str]:
    """Of some objects of one class."""
    kind = type(methods[0])
    classes = [
        k for k in kind.__mro__ if issubclass(k, Estimator) and package_of(k) not in BUILT_IN
    ]
    packages = set(map(package_of, classes))
    declared = {name for own in classes for name in inspect.get_annotations(own)}
    roots: dict[str, Any] = {kind.__name__: kind}
    for option in declared & set(kind.model_fields):
        roots[f"option {option}"] = [getattr(method, option) for method in methods]
    roots |= {name: private.default for name, private in kind.__private_attributes__.items()}

    def own(module: str) -> bool:
        package = module.partition(".")[0]
        return package in packages or (package not in BUILT_IN and not _is_library(package))

    return fingerprints(roots, own)


def _is_library(package: str) -> bool:
    """Whether it came with Python or was installed, as against written by the user."""
    if package in sys.stdlib_module_names:
        return True
    try:
        found = importlib.util.find_spec(package)
    except (ImportError, ValueError):  # a script, a notebook or a plug-in file
        return False
    places = [found.origin, *(found.submodule_search_locations or ())] if found else []
    return any(_library_folders() & set(Path(place).parents) for place in places if place)


@cache
def _library_folders() -> set[Path]:
    folders = [sysconfig.get_path("purelib"), *site.getsitepackages(), site.getusersitepackages()]
    return {path for path in map(Path, folders) if path.name.endswith("-packages")}
