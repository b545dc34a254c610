"""Quantities that vary over cells by a formula, and the coefficients that they draw on.

Every part of a model is called with the coefficients, and returns its value and a *pullback*:
a function that takes the log-likelihood's derivative with respect to that value, and adds the
part's share to the gradient. Chaining pullbacks costs about as much as the values did.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from estimators.language.cells import HIDDEN, Cells
from estimators.language.expression import Expression, RandomEffect
from estimators.language.formula import INTERCEPT, Column, Design, Formula, parse, term_name
from estimators.language.links import Link, Magnitude
from simlab.hazards.schedule import ALL
from simlab.support.arrays import Array
from simlab.support.errors import InputError

Pullback = Callable[[Array, Array], None]
Fixed = tuple[tuple[Expression, float], ...]
OFF = 1e-10
"""As good as zero, on a log or logit scale."""


@dataclass
class Coefficients:
    """The model's one vector of unknowns. Predictors that ask for the same name share an entry."""

    names: list[str] = field(default_factory=list)
    predictors: list["Predictor"] = field(default_factory=list)
    random: dict["Predictor", Array] = field(default_factory=dict)
    """For the standard deviation of each random term, where that term's effects stand."""

    def __len__(self) -> int:
        return len(self.names)

    def claim(self, name: str) -> int:
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def start(self, guesses: Mapping["Predictor", float]) -> Array:
        """The coefficients that put each of these predictors at one value in all its cells."""
        theta = np.zeros(len(self))
        for predictor, value in guesses.items():
            if len(predictor.index):
                theta[predictor.index] = predictor.level * predictor.link.invert(value)
        return theta

    def adopt(self, default: Array, other: "Coefficients", theta: Array) -> Array:
        """The coefficients that come nearest to another model's fit `theta`.

        If that model is nested in this one, they give the very same likelihood.
        """
        theirs = {predictor.name: predictor for predictor in other.predictors}
        names = {predictor.name for predictor in self.predictors}
        for name in [name for name in theirs if name.endswith(".level") and name not in names]:
            theirs[name.removesuffix("level") + "initial"] = theirs[name]  # Gompertz at rate 0
        adopted = default.copy()
        for mine in self.predictors:
            source = theirs.get(mine.name)
            line = source.line_for(mine, theta) if source else None
            if line is None and not source and mine.neutral is not None:
                line = np.full(mine.rows.size, mine.link.invert(mine.neutral))
            if line is not None and len(mine.index):
                adopted[mine.index] = np.linalg.lstsq(mine.matrix, line)[0]
        return adopted

    def natural_steps(self) -> Array:
        """A basis, as columns, in which a unit step moves the predictors by a sizeable amount.

        Searches and diagnostics work in it, and so do not depend on how a covariate is scaled.
        """
        shrunk = np.where(self.penalised().any(axis=0), 1.0, 0.0)
        for sd, effects in self.random.items():
            shrunk[effects] = 1 / sd.link.unit
        blocks = [np.diag(shrunk)]
        uncentre = np.eye(len(self))
        for predictor in self.predictors:
            rows, columns = predictor.matrix.shape
            if columns:
                centre = predictor.far_centre
                root = np.linalg.qr(predictor.matrix - centre, mode="r")
                root *= np.sqrt(min(columns / rows, 1))
                blocks.append(predictor.widen(root / predictor.link.unit))
                for level in predictor.multiplies if centre.any() else ():
                    uncentre[np.ix_(level.index, predictor.index)] = -np.outer(level.level, centre)
        return uncentre @ np.linalg.inv(np.linalg.qr(np.vstack(blocks), mode="r"))

    def penalised(self) -> Array:
        """(smooth terms, coefficients): which coefficients each smoothing penalty shrinks."""
        terms: dict[tuple[str, str], Array] = {}
        for predictor in self.predictors:
            for index, column in zip(predictor.index, predictor.columns, strict=True):
                if column.penalised:
                    key = predictor.name, term_name(column.term)
                    terms.setdefault(key, np.zeros(len(self), bool))[index] = True
        return np.array(list(terms.values()), bool).reshape(len(terms), len(self))


class Predictor:
    """A quantity: a number, or a formula under a link, and in some cells a fixed value.

    Attributes:
        rows, matrix: The distinct cells in which it is estimated, and the design there.
        index: Where its coefficients stand in the model's vector.
        multiplies: For a hazard's multiplier, the estimated levels that serve as its intercept.
    """

    multiplies: Sequence["Predictor"] = ()

    def __init__(
        self,
        name: str,
        given: float | Formula,
        link: Link,
        cells: Cells,
        coefficients: Coefficients,
        *,
        fixed: Fixed = (),
        intercept: bool = True,
        shared: Callable[[str], str | None] | None = None,
        constants: Mapping[str, float] | None = None,
        neutral: float | None = None,
        cause: str | None = None,
    ) -> None:
        """
        Args:
            shared: Gives, for a column's name, the name of a coefficient held in common.
            constants: Numbers that the formula may use by name.
            neutral: The value, if any, at which the model is as it would be without it.
            cause: The cause of death whose mortality it is part of.
        """
        self.process = f"{cause} mortality".removeprefix(f"{ALL} ") if cause else name
        self.title = self.process if name == cause else name
        self.neutral, self.spans_intercept = neutral, intercept
        self._constants = constants = dict(constants or {})
        self.name, self.link, self._fixed, self._coefficients = name, link, fixed, coefficients
        formula = given if isinstance(given, Formula) else Formula(())
        self._value = np.nan if isinstance(given, Formula) else given
        self.variables = formula.variables.union(*(rule.variables for rule, _ in fixed))
        self.variables -= set(constants)
        for missing in self.variables - set(cells.columns):
            raise InputError(f'{name} cannot depend on "{missing}". Take it out of the formula.')
        rows = cells.distinct(self.variables)[0]
        for rule, _ in fixed:
            if not self._where(rule, rows).any():
                raise InputError(
                    f'{name}: the fixed cells "{rule.text}" are none of those in the data. Check '
                    "the values: years are those of the occasions, by default 1, 2, 3 and so on."
                )
        free = np.flatnonzero(np.isnan(self._fixed_values(rows)))
        self.rows = rows.take(free).distinct(formula.variables - set(constants))[0]
        with self._blame():
            self.design = (
                Design(formula, self.rows, constants, intercept=intercept) if len(free) else None
            )
        self.columns: list[Column] = self.design.columns if self.design else []
        self.matrix = self.design.learned if self.design else np.empty((0, 0))
        claims = [
            (shared(column.name) if shared and not column.random else None)
            or f"{name}[{column.name}]"
            for column in self.columns
        ]
        self.index = np.array([coefficients.claim(claim) for claim in claims], np.intp)
        coefficients.predictors.append(self)
        for term in dict.fromkeys(column.term for column in self.columns if column.random):
            assert isinstance(term[0], RandomEffect)
            key = f"{name}.{term[0].by}_sd"
            sd = Predictor(key, parse("1"), Magnitude(link.unit), Cells({}, 1), coefficients)
            sd.process = self.process
            coefficients.random[sd] = self.index[[column.term == term for column in self.columns]]
        self.random_only = frozenset(
            name for name in self.variables if self._is_random_only(name, formula)
        )
        """The variables that it uses for random effects and for nothing else."""

    def _is_random_only(self, name: str, formula: Formula) -> bool:
        parts = [*(part for term in formula.terms for part in term), *(r for r, _ in self._fixed)]
        return all(isinstance(part, RandomEffect) for part in parts if name in part.variables)

    @property
    def is_constant(self) -> bool:
        return [column.name for column in self.columns] == [INTERCEPT]

    @property
    def has_one_mean(self) -> bool:
        """Whether it is constant but for its random effects."""
        return [column.name for column in self.columns if not column.random] == [INTERCEPT]

    @property
    def far_centre(self) -> Array:
        """The mean of each column that lies far from 0, as calendar years do; 0 for the others.

        A step in such a coefficient is sizeable only if the levels move to make up for that mean.
        """
        if not self.multiplies:
            return np.zeros(len(self.columns))
        mean = self.matrix.mean(axis=0)
        return np.where(np.abs(mean) > 5 * self.matrix.std(axis=0), mean, 0)

    @property
    def level(self) -> Array:
        """The coefficients that come nearest to a line of 1 in every cell."""
        if self.columns[0].name == INTERCEPT:
            return np.eye(len(self.columns))[0]
        return np.linalg.lstsq(self.matrix, np.ones(len(self.matrix)))[0]

    def line(self, theta: Array) -> Array:
        """Its value in each of its `rows`, on the link's scale."""
        return self.matrix @ theta[self.index]

    def line_for(self, other: "Predictor", theta: Array) -> Array | None:
        """This predictor in the rows of `other`, on its link; None if it cannot be put there."""
        if not self.design:
            inside = np.isfinite(self._value) and self._value not in (0, 1)
            return np.full(other.rows.size, other.link.invert(self._value)) if inside else None
        rows = other.rows
        if type(self.link) is not type(other.link) or {*self.rows.columns} - {*rows.columns}:
            return None
        if HIDDEN in self.rows.columns:  # its last class stands for any further ones
            rows |= {HIDDEN: np.minimum(rows[HIDDEN], np.array(self.rows[HIDDEN].max(), object))}
        try:
            return self.design.matrix(rows) @ theta[self.index]
        except ValueError:
            return None

    def widen(self, rows: Array) -> Array:
        """Rows over this predictor's columns, as rows over all the model's coefficients."""
        wide = np.zeros((len(rows), len(self._coefficients)))
        wide[:, self.index] = rows
        return wide

    def on(self, cells: Cells) -> "Bound":
        rows, which = cells.distinct(self.variables)
        values = self._fixed_values(rows)
        free = np.flatnonzero(np.isnan(values))
        matrix = np.zeros((rows.size, len(self.index)))
        if self.design and len(free):
            with self._blame():
                matrix[free] = self.design.matrix(rows.take(free))
        return Bound(self.link, matrix, self.index, values, which)

    def _fixed_values(self, rows: Cells) -> Array:
        """NaN where the value is to be estimated."""
        values = np.full(rows.size, self._value, float)
        for rule, value in self._fixed:
            values[self._where(rule, rows)] = value
        return values

    def _where(self, rule: Expression, rows: Cells) -> Array:
        with self._blame():
            where = rule.evaluate({**rows.columns, **self._constants}, {})
            if np.shape(where) != (rows.size,) or not np.isin(where, (0, 1)).all():
                raise ValueError(f'"{rule.text}" must be a condition, such as "year == 1996".')
        return where == 1

    @contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None


class Bound:
    """A predictor laid over particular cells, worked out once for each distinct row.

    `fixed` is NaN in the rows that are estimated, and `which` gives each cell's row.
    """

    def __init__(self, link: Link, matrix: Array, index: Array, fixed: Array, which: Array) -> None:
        self.link, self.matrix, self.index, self.which = link, matrix, index, which
        self.fixed, self._free = fixed, np.isnan(fixed)
        self.estimated, self.any_fixed = len(index) > 0, not self._free.all()
        self.is_fixed = ~self._free[which]
        self.rows = len(fixed)

    @classmethod
    def rows_of(cls, bounds: Sequence["Bound"]) -> "Bound":
        """The distinct rows of several bounds with one link, end to end, to be had in one call."""
        index = np.concatenate([bound.index for bound in bounds])
        matrix = block_diag(*(bound.matrix for bound in bounds))
        unique = np.unique(index)
        fixed = np.concatenate([bound.fixed for bound in bounds])
        matrix = matrix @ (index[:, None] == unique)
        return cls(bounds[0].link, matrix, unique, fixed, np.arange(len(fixed)))

    def __call__(self, theta: Array) -> tuple[Array, Pullback]:
        if not self.estimated and not self._free.any():
            return self.fixed[self.which], lambda *_: None
        value, slope = self.link.apply(self.matrix @ theta[self.index])
        if self.any_fixed:
            value = np.where(self._free, value, self.fixed)

        def pull(adjoint: Array, gradient: Array) -> None:
            by_row = np.bincount(self.which, adjoint, self.rows)
            gradient[self.index] += (by_row * slope) @ self.matrix

        return value[self.which], pull

    def many(self, thetas: Array) -> Array:
        """(draws, cells): the values alone, for each row of `thetas`."""
        values = self.link.apply(thetas[:, self.index] @ self.matrix.T)[0]
        return np.where(self._free, values, self.fixed).take(self.which, axis=1)
