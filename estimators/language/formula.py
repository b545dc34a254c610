"""Model formulas: formulaic reads the algebra of terms, and `Expression` each factor in them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any

import numpy as np

from estimators.language.cells import Cells
from estimators.language.expression import LONGEST, Expression, RandomEffect
from estimators.language.functions import Columns, Memory, factor
from simlab.support.arrays import Array

INTERCEPT = "Intercept"
_MOST_TERMS = 200
_MOST_COLUMNS = 1500
_MOST_ENTRIES = 10**8

_RANDOM = re.compile(r"\(\s*1\s*\|\s*(year|cohort)\s*\)")
_STAND_IN = "_random_"
"""formulaic has another use for the bar, so it is shown `(1 | year)` as `_random_year`."""

Term = tuple[Expression, ...]


@dataclass(frozen=True)
class Formula:
    """A sum of terms, each a product of expressions. The empty product is the intercept."""

    terms: tuple[Term, ...]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(part.variables for term in self.terms for part in term))

    @property
    def has_random_effects(self) -> bool:
        return any(map(is_random, self.terms))

    def __add__(self, other: "Formula") -> "Formula":
        return Formula(tuple({term_name(t): t for t in (*self.terms, *other.terms)}.values()))


def term_name(term: Term) -> str:
    return ":".join(part.text for part in term) or INTERCEPT


def is_random(term: Term) -> bool:
    return any(isinstance(part, RandomEffect) for part in term)


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Read and check a formula. Faults are `ValueError`s, worded to follow its text."""
    body = text.strip().removeprefix("~").strip()
    if body == "1":
        return Formula(((),))
    if not 0 < len(body) <= LONGEST:
        raise ValueError(f'give a formula of up to {LONGEST} characters, such as "~ age".')
    if re.fullmatch(r"\d*\.\d+", text.strip()):
        raise ValueError("write a number without quotes.")
    body = _RANDOM.sub(rf"{_STAND_IN}\1", body)
    if re.search(r"\([^()'\"`]*\|", body):
        raise ValueError(
            "the random effects are (1 | year) and (1 | cohort). For differences between "
            "individuals, use the frailty or the classes of heterogeneity-hmm."
        )
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(feature_flags=set())
    try:
        if _most_terms(parser.get_ast(body)) > _MOST_TERMS:
            raise OverflowError
        terms = sorted(parser.get_terms(body).root, key=lambda term: term.degree)
    except OverflowError:
        raise ValueError(f"it expands to more than {_MOST_TERMS} terms. Use fewer.") from None
    except Exception as error:  # formulaic lets several kinds of error through
        reason = str(error).partition("\n")[0].rstrip(".")
        raise ValueError(
            f'the formula cannot be read ({reason}). Write it like "~ sex + I(age > 2)".'
        ) from None
    if not terms:
        raise ValueError('it has no terms. Write "~ 1" for a constant, or a number to fix it.')
    return Formula(tuple(tuple(_expressions(term.factors)) for term in terms))


def _expressions(factors: Any) -> list[Expression]:
    for part in factors:
        if part.eval_method.value == "literal" and part.expr != "1":
            raise ValueError(f"{part.expr} is not a term. Put arithmetic inside I(...).")
        if _STAND_IN in part.expr:
            by = part.expr.removeprefix(_STAND_IN)
            if len(factors) > 1 or by not in ("year", "cohort"):
                raise ValueError('a random effect stands alone, as in "~ age + (1 | year)".')
            return [RandomEffect(by)]
    return [
        Expression(part.expr, is_name=part.eval_method.value == "lookup")
        for part in factors
        if part.expr != "1"
    ]


def _most_terms(node: Any) -> float:
    """A bound on the terms of a parsed formula, found without expanding it."""
    if not hasattr(node, "operator"):
        return 1.0
    sizes = [_most_terms(argument) for argument in node.args]
    match node.operator.symbol:
        case ":":
            return prod(sizes)
        case "*":
            return prod(sizes) + sum(sizes)
        case "**" | "^":
            return max(sizes[0], 2) ** float(node.args[1].token)
    return sum(sizes)


@dataclass(frozen=True)
class Column:
    name: str
    term: Term
    penalised: bool

    @property
    def random(self) -> bool:
        return is_random(self.term)


class Design:
    """A formula's columns as learned from some cells, ready to be laid over any others.

    Of the columns that the formula spells out, those are kept that add something to the ones
    before. That drops reference levels, and combinations that no cell has.
    """

    def __init__(
        self, formula: Formula, cells: Cells, constants: Mapping[str, float], *, intercept: bool
    ) -> None:
        """Without `intercept`, another parameter plays that part and no column may repeat it."""
        self.formula = formula if intercept else parse("1") + formula
        self._constants = dict(constants)
        self._memory: Memory = {}
        self.is_categorical = True
        self.continuous: set[Expression] = set()
        """The expressions that do more than sort cells into classes."""
        columns, matrix = self._spell_out(cells)
        needed = np.array([column.random for column in columns])
        if not needed.all():
            needed[~needed] = _independent(matrix[:, ~needed] if needed.any() else matrix)
        needed |= [column.penalised for column in columns]
        self._kept = np.flatnonzero(needed)[0 if intercept else 1 :]
        self.columns = [columns[index] for index in self._kept]
        self.learned = matrix[:, self._kept]
        present = {column.term for column in self.columns}
        self.idle_terms = [term_name(t) for t in formula.terms if t and t not in present]

    def matrix(self, cells: Cells) -> Array:
        return self._spell_out(cells)[1][:, self._kept]

    def _spell_out(self, cells: Cells) -> tuple[list[Column], Array]:
        columns: list[Column] = []
        vectors = []
        for term in self.formula.terms:
            parts = [self._evaluate(expression, cells) for expression in term]
            total = len(columns) + prod(len(part.labels) for part in parts)
            if total > _MOST_COLUMNS or total * cells.size > _MOST_ENTRIES:
                raise ValueError(
                    f"it needs {total:,} coefficients over {cells.size:,} cells, which is too "
                    "many. Use classes() or a spline, or fewer terms."
                )

            def references(choice: tuple[int, ...], parts: list[Columns] = parts) -> int:
                return sum(p.is_factor and not j for p, j in zip(parts, choice, strict=True))

            choices = list(product(*(range(len(part.labels)) for part in parts)))
            # Reference levels go last, to be the ones dropped, unless nothing stands for them.
            for choice in sorted(choices, key=references) if columns else choices:
                picked = list(zip(term, parts, choice, strict=True))
                name = ":".join(e.text + (p.labels[j] and f"[{p.labels[j]}]") for e, p, j in picked)
                penalised = any(j >= len(p.labels) - p.penalised for _, p, j in picked)
                columns.append(Column(name or INTERCEPT, term, penalised))
                vectors.append(
                    prod((p.matrix[:, j] for _, p, j in picked), start=np.ones(cells.size))
                )
        return columns, np.column_stack(vectors)

    def _evaluate(self, expression: Expression, cells: Cells) -> Columns:
        value = expression.evaluate({**cells.columns, **self._constants}, self._memory)
        if not isinstance(value, Columns):
            if np.shape(value) != (cells.size,) or isinstance(value, list):
                raise ValueError(f'"{expression.text}" must give one value for each cell.')
            if value.dtype == object:
                value = factor(self._memory.setdefault(expression.text, {}), value)
            else:
                value = Columns(value[:, None], [""])
        if not np.isfinite(value.matrix).all():
            where = cells.describe(int(np.isfinite(value.matrix).all(axis=1).argmin()))
            raise ValueError(
                f'"{expression.text}" is not a finite number where {where}. Shift it, as in '
                "log(age + 1)."
            )
        self.is_categorical &= value.is_factor
        if not (value.is_factor or np.isin(value.matrix, (0, 1)).all()):
            self.continuous.add(expression)
        return value


def _independent(matrix: Array) -> Array:
    """Which columns are not combinations of the ones before them."""
    if len(matrix) > 2 * matrix.shape[1]:
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    basis = np.empty((0, len(matrix)))
    keep = np.zeros(matrix.shape[1], bool)
    for index, column in enumerate(matrix.T):
        rest = column - basis.T @ (basis @ column)
        rest -= basis.T @ (basis @ rest)
        length = np.linalg.norm(rest)
        if length > 1e-10 * np.linalg.norm(column):
            keep[index] = True
            basis = np.vstack([basis, rest / length])
    return keep
