"""The arithmetic inside a formula, such as `after(age, 2)` or `year in [1996, 1997]`.

It is parsed, checked against a list of allowed forms, and worked out by the small interpreter
below. Nothing is ever handed to `eval`, so a formula cannot run code.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from estimators.language.functions import FUNCTIONS, Columns, Memory, random_levels
from simlab.support.errors import suggest

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_MATCHING: dict[type, bool] = {ast.Eq: True, ast.In: True, ast.NotEq: False, ast.NotIn: False}
_FORMS = (
    *(ast.Name, ast.Load, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, *_ARITHMETIC, *_MATCHING),
)
LONGEST = 1000


class Expression:
    """A checked expression. Faults are `ValueError`s, worded to follow the formula's text."""

    def __init__(self, text: str, *, is_name: bool = False) -> None:
        self.text = text
        if len(text) > LONGEST:
            raise ValueError(f"shorten it to {LONGEST} characters.")
        try:
            self.tree = ast.Name(text) if is_name else ast.parse(text.strip(), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(f'"{text}" cannot be read. Check its brackets and signs.') from None
        nodes = list(ast.walk(self.tree))
        for node in nodes:
            _check(node, text)
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        self.variables = frozenset(
            node.id for node in nodes if isinstance(node, ast.Name) and node not in called
        )

    def evaluate(self, values: Mapping[str, Any], memory: Memory) -> Any:
        """Numbers, text or `Columns`. What its functions learn goes into `memory`."""
        try:
            with np.errstate(all="ignore"):
                return _evaluate(self.tree, values, memory)
        except (TypeError, AttributeError, IndexError, OverflowError, RecursionError):
            raise ValueError(
                f'"{self.text}" cannot be worked out. Check the arguments of its functions.'
            ) from None
        except ValueError as error:
            raise ValueError(f'in "{self.text}", {str(error).rstrip(".")}.') from None


class RandomEffect(Expression):
    """`(1 | year)`: an effect for each year, all drawn from one normal distribution."""

    def __init__(self, by: str) -> None:
        self.text, self.by, self.variables = f"(1 | {by})", by, frozenset([by])

    def evaluate(self, values: Mapping[str, Any], memory: Memory) -> Columns:
        return random_levels(memory.setdefault(self.text, {}), values[self.by])


def _check(node: ast.AST, text: str) -> None:
    allowed = isinstance(node, _FORMS)
    if isinstance(node, ast.Constant):
        allowed = isinstance(node.value, int | float | str)
    elif isinstance(node, ast.keyword):
        allowed = node.arg in ("df", "degree", "k", "onset")
    elif isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        if name not in FUNCTIONS:
            raise ValueError(f'"{name}" is not an allowed function. {suggest(name, FUNCTIONS)}')
    if not allowed:
        raise ValueError(
            f'"{text}" is not allowed. Use names, numbers, + - * / **, comparisons, in, and, or, '
            f"not, and the functions {', '.join(FUNCTIONS)}."
        )


def _evaluate(node: ast.AST, values: Mapping[str, Any], memory: Memory) -> Any:
    def of(part: ast.AST) -> Any:
        return _evaluate(part, values, memory)

    match node:
        case ast.Name(name):
            return values[name]
        case ast.Constant(value):
            return value if isinstance(value, str) else np.float64(value)  # type: ignore[arg-type]
        case ast.List(items) | ast.Tuple(items):
            return [of(item) for item in items]
        case ast.UnaryOp(op, operand):
            return _apply(op, of(operand))
        case ast.BinOp(left, op, right):
            return _apply(op, of(left), of(right))
        case ast.BoolOp(op, parts):
            return reduce(lambda one, other: _apply(op, one, other), map(of, parts))
        case ast.Compare(left, ops, rights):
            sides = [of(side) for side in (left, *rights)]
            return reduce(np.multiply, map(_apply, ops, sides, sides[1:]))
        case ast.Call(ast.Name(name), arguments, keywords):
            given = [of(argument) for argument in arguments]
            if name not in ("C", "factor", "I"):
                given = [_numbers(argument) for argument in given]
            named = {str(keyword.arg): _numbers(of(keyword.value)) for keyword in keywords}
            return FUNCTIONS[name](memory.setdefault(ast.dump(node), {}), *given, **named)
    raise TypeError(node)


def _apply(op: ast.AST, *operands: Any) -> Any:
    if type(op) not in _MATCHING:
        return _ARITHMETIC[type(op)](*map(_numbers, operands)).astype(float)
    left, right = operands
    choices = right if isinstance(right, list) else [right]
    if any(_is_text(choice) != _is_text(left) for choice in choices):
        raise ValueError("text is compared with a number. Put text in quotes, and numbers not")
    same = np.equal if _is_text(left) else lambda a, b: np.abs(_numbers(a) - _numbers(b)) < 1e-8
    found = reduce(np.logical_or, (same(left, choice) for choice in choices))
    return np.asarray(found == _MATCHING[type(op)], float)


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or getattr(value, "dtype", None) == np.dtype(object)


def _numbers(value: Any) -> Any:
    if _is_text(value) or isinstance(value, list | Columns):
        raise ValueError("text, a list or a factor stands where numbers are needed")
    return value
