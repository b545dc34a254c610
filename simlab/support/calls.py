"""Meeting a wrong argument with a sentence, where Python would raise from deep inside.

A function's annotations say what it wants, so nothing is listed twice. They are consulted only
after a call has failed: a call that works is never refused, and costs nothing more.
"""

import collections.abc
import functools
import inspect
import numbers
import os
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar, cast

from simlab.support.errors import InputError, shorten, suggest

Target = TypeVar("Target", bound=Callable[..., Any])

_NUMBERS: dict[Any, type] = {int: numbers.Integral, float: numbers.Real}
_WORDS: dict[Any, str] = {
    types.NoneType: "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    type: "a class",
    dict: "a dictionary",
    collections.abc.Mapping: "a dictionary",
    collections.abc.Callable: "a function",
    collections.abc.Iterable: "a list",
    collections.abc.Sequence: "a list",
    list: "a list",
    tuple: "a list",
}
_RESULTS = {
    "Analysis": "simlab.analyse",
    "Atlas": "simlab.atlas",
    "Ranking": "simlab.rank",
    "Scenario": "simlab.load_scenario",
    "Schedule": "a fit's or a scenario's schedule()",
    "Simulation": "simlab.simulate",
    "Study": "simlab.run_study or simlab.load_study",
}
"""Classes that a user is handed, and has no reason to call."""
_MADE_BY = _RESULTS | {"CaptureData": "simlab.read", "Fit": "simlab.fit"}


class WrongArgument(InputError, TypeError):
    """An argument is missing, unknown, or of the wrong kind."""


def explained(target: Target) -> Target:
    """Decorate a function, or a class and its public methods, to explain wrong arguments."""
    if isinstance(target, type):
        for name, member in list(vars(target).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(target, name, explained(member))
        return target

    @functools.wraps(target)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return target(*arguments, **named)
        except InputError:
            raise
        except (TypeError, AttributeError, ValueError, LookupError) as error:
            fault = next(_faults(target, arguments, named), None)
            if fault is None:
                raise
            raise wrong_call(_name_of(target), fault) from error

    return cast(Target, call)


def wrong_call(name: str, fault: str) -> WrongArgument:
    """The error for a faulty call of the function or class with this name."""
    if name in _RESULTS:
        fault = f"get one from {_RESULTS[name]}, rather than by calling the class."
    return WrongArgument(f"{name}: {fault}")


def _name_of(function: Callable[..., Any]) -> str:
    """What a user types to call it."""
    return function.__qualname__.removesuffix(".__init__").rpartition(".")[2]


@functools.cache
def wanted_by(function: Callable[..., Any]) -> dict[str, Any]:
    """The annotation of each parameter, but for `*` and `**` ones. Unknown ones are `Any`."""
    hints = {}
    with suppress(NameError):  # a class that is imported for the type checker alone
        hints = typing.get_type_hints(function)
    return {
        name: hints.get(name, Any)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def choices(annotation: Any) -> tuple[Any, ...]:
    """The members of a union; of anything else, itself."""
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if union else (annotation,)


def suits(value: Any, annotation: Any) -> bool:
    """Whether a value is what an annotation asks for. True where that cannot be told."""
    if len(choices(annotation)) > 1:
        return any(suits(value, choice) for choice in choices(annotation))
    kind, inside = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if kind is typing.Literal:
        return isinstance(value, str) and value in inside
    if kind is Any or not isinstance(kind, type):
        return True
    with suppress(TypeError):  # a protocol that cannot be checked
        if not isinstance(value, _NUMBERS.get(kind, kind)):
            return False
    if inside and isinstance(value, Mapping) and issubclass(kind, Mapping):
        return all(suits(item, inside[-1]) for item in value.values())
    if len(inside) == 1 and isinstance(value, list | tuple | str | Mapping):
        return all(suits(item, inside[0]) for item in value)
    return True


def _faults(
    function: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]
) -> Iterator[str]:
    signature, wanted = inspect.signature(function), wanted_by(function)
    names = [name for name in wanted if name != "self"]
    try:
        given = signature.bind(*arguments, **named).arguments
    except TypeError as error:
        unknown = [name for name in named if name not in wanted]
        if unknown and len(wanted) == len(signature.parameters):
            yield f"there is no argument {unknown[0]}. {suggest(unknown[0], names)}"
        forms: dict[Any, str] = {inspect.Parameter.KEYWORD_ONLY: "{}=…"}
        listed = [forms.get(signature.parameters[name].kind, "{}").format(name) for name in names]
        listed += ["option=…"] * (len(wanted) < len(signature.parameters))
        yield f"{error}. Call it as {_name_of(function)}({', '.join(listed)})."
        return
    for name, value in given.items():
        if not suits(value, wanted.get(name, Any)):
            yield f"{name} is {_in_words(value)}. Give {_asked_for(wanted[name])}."


def _in_words(value: Any) -> str:
    if value is None or isinstance(value, str | numbers.Number):
        return shorten(repr(value))
    if isinstance(value, list | tuple | dict) and value:
        items = value.values() if isinstance(value, dict) else value
        kinds = dict.fromkeys(type(item).__name__ for item in items)
        return f"{'a dictionary' if isinstance(value, dict) else 'a list'} of {' and '.join(kinds)}"
    if isinstance(value, type):
        return f"the class {value.__name__}"
    return f"of type {type(value).__name__}"


def _asked_for(annotation: Any) -> str:
    phrases: list[str] = []
    for choice in choices(annotation):
        kind, inside = typing.get_origin(choice) or choice, typing.get_args(choice)
        name = getattr(kind, "__name__", str(kind))
        if kind is typing.Literal:
            phrases += map(repr, inside)
        elif name in _MADE_BY:
            phrases.append(f"{_one(name)} (from {_MADE_BY[name]})")
        elif _WORDS.get(kind) in ("a list", "a dictionary") and inside and inside[-1] is not Any:
            item = inside[-1] if _WORDS[kind] == "a dictionary" else inside[0]
            phrases.append(f"{_WORDS[kind]} in which each is {_asked_for(item)}")
        elif kind is not types.NoneType:
            phrases.append(_WORDS.get(kind, _one(name)))
    return ", or ".join(dict.fromkeys(phrases))


def _one(name: str) -> str:
    return f"an {name}" if name[0] in "AEIO" else f"a {name}"
