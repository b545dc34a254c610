"""Telling whether code has changed, with every helper and constant that it uses.

    SCALE = 2
    def helper(x): return SCALE * x
    def fit(data): return helper(data)

    fingerprints({"fit": fit}, own)  ->  {"SCALE": "d473…", "fit": "91c0…", "helper": "5be2…"}

It reads the compiled code, so it works in a notebook and ignores comments and layout. For the same
reason, fingerprints can only be compared under one version of Python.
"""

import argparse
import dis
import functools
import hashlib
import importlib.util
import inspect
import numbers
import types
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

import numpy as np

_PLAIN = (types.NoneType, numbers.Number, str, bytes, range, PurePath, Enum, np.generic)
_BAGS_OF_NAMES = (types.SimpleNamespace, argparse.Namespace)
_WRAPPED_IN = ("__func__", "fget", "func", "__wrapped__")
_CHANGERS = {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear"}
_CONSTRUCTORS = ("__init__", "__post_init__")
_BOOKKEEPING = ("_abc_impl", "model_config", "model_fields", "model_computed_fields")


def fingerprints(roots: Mapping[str, Any], own: Callable[[str], bool]) -> dict[str, str]:
    """A short digest of each root, and of each function, class and value that they lead to.

    Values that the code itself changes, such as a cache or a counter, are left out.

    Args:
        own: Whether to look inside the module of this name. Others' code is known by its name.
    """
    reader = _Reader(own)
    for name, value in roots.items():
        reader.note(name, value)
    parts = {name: texts for name, texts in reader.values.items() if name not in reader.changed}
    for name, texts in reader.code.items():
        parts[name] = parts.get(name, set()) | texts
    return {name: digest("\n".join(sorted(parts[name])).encode()) for name in sorted(parts)}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


class _Reader:
    """Follows code to what it uses. Things of one name are kept together, as a set of texts."""

    def __init__(self, own: Callable[[str], bool]) -> None:
        self.own = own
        self.code: dict[str, set[str]] = defaultdict(set)
        self.values: dict[str, set[str]] = defaultdict(set)
        self.changed: set[str] = set()
        self._read: dict[int, Any] = {}
        self._within: set[int] = set()

    def note(self, name: str, value: Any) -> None:
        text = self.describe(value)
        self.values[name].add(text)

    def describe(self, value: Any) -> str:
        """Text that changes when the value does, and is the same in every process."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) in self._within:
            return "itself"
        self._within.add(id(value))
        try:
            return self._describe(value)
        finally:
            self._within.remove(id(value))

    def _describe(self, value: Any) -> str:
        if isinstance(value, types.CodeType):
            return str([(i.opname, self.describe(i.argval)) for i in dis.get_instructions(value)])
        if isinstance(value, types.ModuleType):
            return "module" if self.own(value.__name__) else value.__name__
        if isinstance(value, dict):
            return self.describe(list(value.items()))
        if isinstance(value, list | tuple):
            return str(list(map(self.describe, value)))
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.describe, value)))
        if isinstance(value, type | types.FunctionType) and self.own(value.__module__ or ""):
            if id(value) not in self._read:
                self._read[id(value)] = value
                if isinstance(value, type):
                    self._read_class(value)
                else:
                    self._read_function(value)
            return value.__name__
        if hasattr(type(value), "__array__") and not isinstance(value, type):
            array = np.asarray(value)
            if array.dtype == object:
                return self.describe(array.tolist())
            return f"{array.shape} {digest(array.tobytes())}"
        if isinstance(value, functools.partial):
            return self.describe([value.func, value.args, value.keywords])
        if isinstance(value, types.MethodType):
            return self.describe([value.__func__, value.__self__])
        for name in _WRAPPED_IN:  # a property, or a function under a decorator
            if inspect.getattr_static(value, name, None) is not None and callable(
                inner := getattr(value, name)
            ):
                return self.describe(inner)
        if self.own(type(value).__module__):
            self.describe(type(value))
            for name, item in getattr(value, "__dict__", {}).items():
                if not _is_remembered(type(value), name):
                    self.note(name, item)
        return str(getattr(value, "__name__", type(value).__name__))

    def _read_class(self, kind: type) -> None:
        self.code[kind.__name__].add(self.describe(kind.__bases__))
        for name, member in list(vars(kind).items()):
            special = name.startswith("__") and name.endswith("__")
            if name in ("__call__", *_CONSTRUCTORS) or not (special or name in _BOOKKEEPING):
                self.note(name, member)

    def _read_function(self, function: Any) -> None:
        signature = [function.__code__, function.__defaults__, function.__kwdefaults__]
        text = self.describe(signature)
        self.code[function.__name__].add(text)
        steps = list(_steps(function.__code__))
        if function.__name__ not in _CONSTRUCTORS:
            self.changed |= _changed_by(steps)
        reach = {
            step.argval: function.__globals__[step.argval]
            for step in steps
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__
        }
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # not yet given a value
                reach[name] = cell.cell_contents
        attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        for name, value in reach.items():
            self._note_with_attributes(name, value, attributes)
        for step in steps:
            if step.opname == "IMPORT_NAME":
                self._read_file(step.argval)

    def _note_with_attributes(self, name: str, value: Any, attributes: set[str]) -> None:
        """Of a module, only what the code asks it for counts."""
        self.note(name, value)
        module = isinstance(value, types.ModuleType) and self.own(value.__name__)
        if module or isinstance(value, _BAGS_OF_NAMES):
            for attribute in sorted(attributes & set(vars(value))):
                rest = attributes - {attribute}
                self._note_with_attributes(attribute, vars(value)[attribute], rest)

    def _read_file(self, module: str) -> None:
        """A module that is imported inside a function may not be loaded, so all its text counts."""
        with suppress(ImportError, ValueError, OSError):
            found = importlib.util.find_spec(module) if module and self.own(module) else None
            if found and found.origin:
                self.code[module].add(digest(Path(found.origin).read_bytes()))


def _is_remembered(kind: type, name: str) -> bool:
    return isinstance(inspect.getattr_static(kind, name, None), functools.cached_property)


def _steps(code: types.CodeType) -> Iterator[dis.Instruction]:
    """The instructions of a function, and of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _steps(inner)


def _changed_by(steps: list[dis.Instruction]) -> set[str]:
    """The names that are written to: `calls` in `calls += 1`, `calls[key] = 1`, `calls.add(1)`."""

    def start(step: dis.Instruction) -> object:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    lookups = ("LOAD_ATTR", "LOAD_METHOD")
    writes = {
        start(step)
        for step in steps
        if step.opname == "STORE_SUBSCR" or (step.opname in lookups and step.argval in _CHANGERS)
    }
    return {
        step.argval
        for step in steps
        if step.opname in ("STORE_GLOBAL", "STORE_ATTR")
        or (step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", *lookups) and start(step) in writes)
    }
