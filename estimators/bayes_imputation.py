"""Unknown ages, done so that the intervals mean what they say."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.maximum.fit import one_thread, shared_fields
from estimators.maximum.optimiser import FLAT
from estimators.maximum.parameters import parameters
from estimators.maximum.solution import Solution, solve
from estimators.posterior.draws import MUCH_OVERLAP, Marginal, Mixing, PosteriorFit, spaced
from estimators.posterior.sampler import sample
from estimators.unknown_ages.imputed import impute, lives_table
from estimators.unknown_ages.kernel import Work
from estimators.unknown_ages.lifelines import Lifelines
from estimators.unknown_ages.model import UnknownAgeOptions, UnknownAges
from simlab.data.capture import CaptureData
from simlab.fitting.curves import Uncertainty
from simlab.fitting.results import Fit, Status
from simlab.support.arrays import Array
from simlab.support.errors import InputError
from simlab.support.settings import Whole
from simlab.support.sizes import check_memory

_OLDEST = 160
"""Steps of age past which the default `max_age` does not go."""
_TOO_OLD = 2e-3
_FOR_CURVES, _FOR_CRITERIA, _FOR_LIVES = 400, 500, 50
"""Draws used. Lives need few, since each draw gives their whole distribution."""


class BayesImputation(UnknownAgeOptions):
    """Bayesian survival with unknown births and deaths, allowing for how animals were marked.

    Births change by a steady factor a year. A share of newborns is marked, and other animals enter
    when they are first caught. Each history is summed over its possible births and deaths, and
    divided by the chance of being marked at all. Births and deaths are then imputed exactly.
    """

    name = "bayes-imputation"
    ages: ClassVar[str] = "known"  # type: ignore[misc, assignment]
    intervals: ClassVar[None] = None  # type: ignore[misc]
    method: Literal["sample", "laplace"] = Field(
        "sample", description="Draw from the posterior, or take its mode and curvature (quicker)"
    )
    chains: Annotated[Whole, Field(ge=2, le=64)] = Field(8, description="How many chains")
    draws: Annotated[Whole, Field(ge=20, le=100_000)] = Field(250, description="Kept in each chain")
    seed: Annotated[Whole, Field(ge=0)] = Field(1, description="Of the sampler")

    def fit(self, data: CaptureData) -> Fit:
        with one_thread(), np.errstate(all="ignore"):
            model, solution, notes = self._mode(Lifelines.of(data, self.min_age))
            curvatures, directions = np.linalg.eigh(solution.maximum.information)
            axes = (solution.basis @ directions / np.sqrt(np.maximum(curvatures, FLAT))).T
            posterior = _Posterior(model, solution, axes)
            thetas, mixing = posterior.draw(self)
            return posterior.report(data, thetas, mixing, notes)

    def _mode(self, lines: Lifelines) -> tuple[UnknownAges, Solution, list[str]]:
        """Unless `max_age` is given, it is doubled until hardly any animal would be so old."""
        records, step = lines.records, lines.step
        if self.max_age is not None and (lines.least_age[lines.unknown] > self.max_age).any():
            raise InputError(
                f"max_age = {self.max_age:g}: some animals were at least "
                f"{lines.least_age[lines.unknown].max():g} at marking. Raise it, or leave it out."
            )
        longest = (lines.least_age + step * (records.end - records.data.first)).max()
        max_age = self.max_age or max(min(1.5 * longest, _OLDEST * step), longest, 20 * step)
        while True:
            model = UnknownAges(lines, self, step * np.floor(max_age / step + 1e-6))
            solution = solve(model)
            unbounded = not model.layout.conditional or np.isinf(lines.most_age).any()
            if not unbounded or model.share_too_old(solution.theta) < _TOO_OLD:
                return model, solution, []
            if self.max_age or max_age >= _OLDEST * step:
                note = (
                    f"No animal is taken to be over {max_age:g} at marking, though the fitted "
                    "mortality would leave some that old. See if another max_age changes the fit."
                )
                return model, solution, [note]
            max_age = min(2 * max_age, _OLDEST * step)


@dataclass(frozen=True)
class _Posterior:
    """`axes` (axes, coefficients) are one standard deviation of the Laplace approximation long."""

    model: UnknownAges
    solution: Solution
    axes: Array

    def draw(self, options: BayesImputation) -> tuple[Array, Mixing | None]:
        """(chains, draws, coefficients), from a run that is lengthened until it mixes well."""
        random, mode = np.random.default_rng(options.seed), self.solution.theta
        size = len(self.axes)
        check_memory(2000.0 * options.chains * options.draws * size, "That many draws")
        if options.method == "laplace":
            points = random.standard_normal((options.chains, options.draws, size))
            return mode + points @ self.axes, None

        def density(points: Array) -> Array:
            thetas = mode + points @ self.axes
            return self.model.log_posterior(thetas) - 0.5 * thetas**2 @ self.solution.stiffness

        rows = np.array([parameter.row for parameter in parameters(self.model).values()])
        for points in sample(density, size, options.chains, options.draws, random):
            thetas = mode + points @ self.axes
            mixing = Mixing.of(np.moveaxis(thetas @ rows.T, 2, 0))
            if mixing.good or options.chains * options.draws < 500:  # so few can never be enough
                break
        return thetas, mixing

    def report(
        self, data: CaptureData, thetas: Array, mixing: Mixing | None, notes: list[str]
    ) -> PosteriorFit:
        model, solution, grid = self.model, self.solution, self.model.layout
        named = parameters(model)
        marginals = {
            n: Marginal(thetas @ p.row, p.link, model.prior.of(p.row)) for n, p in named.items()
        }
        status: Status = "ok"
        if mixing:
            estimates = {name: marginal.estimate() for name, marginal in marginals.items()}
            uncertainty = Uncertainty(solution.theta, draws=spaced(thetas, _FOR_CURVES))
            status, warnings = mixing.verdict("Raise `draws`, give firmer priors, or simplify.")
        else:
            estimates = {name: parameter.estimate(solution) for name, parameter in named.items()}
            uncertainty, warnings = Uncertainty(solution.theta, self.axes), []
            if not solution.maximum.converged:
                status, warnings = "not-converged", ["The search did not settle on a mode."]
        told = [named[name].row for name in model.options.priors]
        vague = [
            name
            for name, marginal in marginals.items()
            if marginal.overlap > MUCH_OVERLAP
            and not any(np.array_equal(row, named[name].row) for row in told)
        ]
        if vague:
            status = "weakly-identified" if status == "ok" and "rate" in vague else status
            listed = ", ".join(vague[:8]) + f" and {len(vague) - 8} more" * (len(vague) > 8)
            warnings.append(f'The default prior weighs on {listed}: see the table "priors".')
        if unknown := model.records.data.count[grid.lines.unknown].sum():
            entry = "given their first capture" if grid.conditional else "with a model of marking"
            warnings.append(f"{unknown:,.0f} animals of unknown age are used, {entry}.")
        return PosteriorFit(
            estimates=estimates,
            status=status,
            n_parameters=solution.n_parameters,
            **shared_fields(solution, uncertainty, warnings + notes),
            _marginals=marginals,
            _mixing=mixing,
            _more=partial(self._tables, data, thetas),
        )

    def _tables(self, data: CaptureData, thetas: Array) -> dict[str, pd.DataFrame]:
        with one_thread(), np.errstate(all="ignore"):
            return {"criteria": self._criteria(thetas), "lives": self._lives(data, thetas)}

    def _criteria(self, thetas: Array) -> pd.DataFrame:
        """DIC and WAIC, with births and deaths summed out. A point is an animal."""
        pointwise, thetas = self.model.pointwise, spaced(thetas, _FOR_CRITERIA)
        count, centre = (
            pointwise.tree.animals,
            next(pointwise.logs(thetas.mean(axis=0)[None]))[0][0],
        )
        sums = np.zeros((3, len(count)))
        for logs, _ in pointwise.logs(thetas):
            excess = logs - centre
            sums += [each.sum(axis=0) for each in (excess, excess**2, np.exp(excess))]
        mean, square, chance = sums / len(thetas)
        variance = (square - mean**2) * len(thetas) / (len(thetas) - 1)
        by_dic, by_waic = -2 * mean, variance
        rows = [
            ("DIC", -2 * (centre - by_dic) @ count, by_dic @ count),
            ("WAIC", -2 * (centre + np.log(chance) - by_waic) @ count, by_waic @ count),
        ]
        return pd.DataFrame(rows, columns=["criterion", "value", "effective_parameters"])

    def _lives(self, data: CaptureData, thetas: Array) -> pd.DataFrame:
        whole = self.model.whole_lives()
        shape = (3, len(whole.tree.animals), whole.grid.ages)
        check_memory(32.0 * np.prod(shape), "Imputing these lives")
        masses = np.zeros(shape)
        for tables in map(whole.tables, whole.batches(spaced(thetas, _FOR_LIVES))):
            impute(whole.tree, tables, Work.for_(whole.tree, tables), masses)
        return lives_table(data, whole.grid.lines, masses, whole.pattern, whole.grid.start)
