"""What a caller plainly means: a scenario by its name, data by their file, a study by its folder.

Every public function of `simlab` is handed out through `public`, so all of them take the same
stand-ins, and explain in the same way an argument that is none of these.
"""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any

import simlab
from simlab.support.calls import choices, explained, suits, wanted_by


def public(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as `simlab.NAME` gives it."""
    checked, wanted = explained(function), wanted_by(function)

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        # With the real thing among them, the arguments are only in the wrong order.
        at_hand = {type(value).__name__ for value in (*arguments, *named.values())}

        def meant(value: Any, annotation: Any) -> Any:
            for kind in (getattr(choice, "__name__", "") for choice in choices(annotation)):
                if kind in _STAND_INS and not suits(value, annotation):
                    return value if kind in at_hand - {"int"} else _STAND_INS[kind](value)
            return value

        annotations = [*wanted.values(), *[Any] * len(arguments)]
        named = {name: meant(value, wanted.get(name, Any)) for name, value in named.items()}
        return checked(*map(meant, arguments, annotations), **named)

    call.__module__ = "simlab"  # where pickle must look for it
    return call


def _as_data(value: Any) -> Any:
    """A file or a data frame is read. A simulation or a fit has its data with it."""
    if isinstance(value, str | os.PathLike) or hasattr(value, "columns"):
        return simlab.read(value)
    held = getattr(value, "data", None)
    return held if isinstance(held, simlab.CaptureData) else value


def _as_scenario(value: Any) -> Any:
    """A name, a file or a dictionary is loaded. A simulation or a study has its scenario."""
    if isinstance(value, str | os.PathLike | Mapping):
        return simlab.load_scenario(value)
    held = getattr(value, "scenario", None)
    return held if isinstance(held, simlab.Scenario) else value


def _as_study(value: Any) -> Any:
    return simlab.load_study(value) if isinstance(value, str | os.PathLike) else value


def _as_whole(value: Any) -> Any:
    """People write 1e5 for a count."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


_STAND_INS = {
    "CaptureData": _as_data,
    "Scenario": _as_scenario,
    "Study": _as_study,
    "int": _as_whole,
}
