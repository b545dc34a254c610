"""A posterior's draws: their summaries, their diagnostics, and the fit that holds them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from estimators.language.links import Link
from simlab.fitting.curves import Z
from simlab.fitting.results import Estimate, Fit, Status
from simlab.support.arrays import Array

GOOD_R_HAT, GOOD_DRAWS = 1.01, 400
"""What Vehtari et al. (2021) ask of R-hat and of the bulk effective sample size."""
MUCH_OVERLAP = 0.35
"""Of prior and posterior, past which a parameter is commonly called weakly identified."""
_BAD_R_HAT = 1.1
_LEVEL = re.compile(r"([^(\[]+)\((.*)\)")


@dataclass(frozen=True, eq=False)
class Marginal:
    """One parameter on the scale of its link: draws (chains, draws), and its normal prior."""

    lines: Array
    link: Link
    prior: tuple[float, float]

    @property
    def values(self) -> Array:
        return self.link.apply(self.lines)[0]

    def stretched(self, factor: float) -> "Marginal":
        centre = np.median(self.lines)
        return replace(self, lines=centre + factor * (self.lines - centre))

    def estimate(self) -> Estimate:
        values = self.values
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
        return Estimate(median, values.std(), lower, upper)

    @cached_property
    def overlap(self) -> float:
        """The area under both the prior and the posterior, taken as normal."""
        mean, sd = self.lines.mean(), self.lines.std() + 1e-300
        score = np.linspace(-6, 6, 241)
        prior = np.exp(-0.5 * ((mean + sd * score - self.prior[0]) / self.prior[1]) ** 2)
        lower = np.minimum(np.exp(-0.5 * score**2), prior * sd / self.prior[1])
        return float(np.trapezoid(lower, score) / np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class Mixing:
    """Rank-normalised split R-hat and bulk effective sample size, for each parameter."""

    r_hat: Array
    effective: Array

    @classmethod
    def of(cls, draws: Array) -> "Mixing":
        """From (parameters, chains, draws). The halves of a lone chain count as two."""
        from arviz_stats.base import array_stats

        if draws.shape[1] == 1:
            draws = draws[..., draws.shape[2] % 2 :].reshape(len(draws), 2, -1)
        with np.errstate(all="ignore"):
            r_hat, effective = array_stats.rhat(draws), array_stats.ess(draws, method="bulk")
        return cls(np.nan_to_num(r_hat, nan=np.inf, posinf=np.inf), np.nan_to_num(effective))

    @property
    def good(self) -> bool:
        return bool(self.r_hat.max() <= GOOD_R_HAT and self.effective.min() >= GOOD_DRAWS)

    def verdict(self, remedy: str) -> tuple[Status, list[str]]:
        if self.good:
            return "ok", []
        failed = self.r_hat.max() > _BAD_R_HAT
        return "not-converged" if failed else "ok", [
            f"{'The chains disagree' if failed else 'Take care, the chains mix poorly'}: R-hat is "
            f"up to {self.r_hat.max():.3f} (wanted {GOOD_R_HAT} at most), and effective draws are "
            f"down to {self.effective.min():.0f} (wanted {GOOD_DRAWS}). {remedy}"
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PosteriorFit(Fit):
    """A fit by sampling. `_more` makes its further tables, once they are asked for."""

    _marginals: Mapping[str, Marginal]
    _mixing: Mixing | None
    _more: Callable[[], dict[str, pd.DataFrame]]
    _without_chains: str = "Posterior modes, with the intervals of the Laplace approximation"

    def draws(self) -> dict[str, Array]:
        """(chains, draws) for each parameter. For ArviZ: `from_dict({"posterior": draws})`."""
        return {name: marginal.values.copy() for name, marginal in self._marginals.items()}

    def diagnostics(self) -> pd.DataFrame:
        """R-hat and effective sample size of each parameter."""
        if self._mixing is None:
            raise self._lacks("chains")
        columns = {"r_hat": self._mixing.r_hat, "effective_draws": self._mixing.effective}
        return pd.DataFrame({"parameter": list(self._marginals)} | columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def headline(self) -> list[str]:
        lines = super().headline()
        if not self._mixing:
            return [*lines, self._without_chains]
        chains, length = next(iter(self._marginals.values())).lines.shape
        r_hat, effective = self._mixing.r_hat.max(), self._mixing.effective.min()
        return [
            *lines,
            f"Posterior medians from {chains} × {length:,} draws; R-hat up to {r_hat:.3f}, "
            f"at least {effective:,.0f} effective",
        ]

    def _widened_fields(self, c_hat: float) -> dict[str, Any]:
        """The draws are stretched on their links, so that a chance stays between 0 and 1."""
        factor, marginals, estimates = (c_hat / self.c_hat) ** 0.5, {}, {}
        for name, marginal in self._marginals.items():
            marginals[name] = marginal.stretched(factor)
            link, before = marginal.link, self.estimates[name]
            if self._mixing:
                estimates[name] = marginals[name].estimate()
                continue
            centre, *ends = map(link.invert, (before.estimate, before.lower, before.upper))
            limits = link.apply(centre + factor * (np.array(ends) - centre))[0]
            estimates[name] = Estimate(before.estimate, factor * before.se, *limits)
        return {"estimates": estimates, "_marginals": marginals}

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        draws = self.draws()
        chain, draw = np.indices(next(iter(draws.values())).shape).reshape(2, -1) + 1
        columns = {name: values.ravel() for name, values in draws.items()}
        tables = {
            **({"diagnostics": self.diagnostics()} if self._mixing else {}),
            "draws": pd.DataFrame({"chain": chain, "draw": draw} | columns),
            "priors": self._priors(),
            "discrepancy": self._discrepancy(),
            **self._more(),
        }
        return {name: table for name, table in tables.items() if len(table)}

    def _priors(self) -> pd.DataFrame:
        rows = []
        for name, marginal in self._marginals.items():
            mean, sd = marginal.prior
            before = marginal.link.apply(mean + sd * np.array([0, -Z, Z]))[0]
            after = self.estimates[name]
            rows.append((name, *before, after.estimate, after.lower, after.upper, marginal.overlap))
        figures = [f"{a}{b}" for a in ("prior", "posterior") for b in ("", "_lower", "_upper")]
        return pd.DataFrame(rows, columns=["parameter", *figures, "overlap"])

    def _discrepancy(self) -> pd.DataFrame:
        """Kullback-Leibler, between the groups of each parameter, taken as normal on its link."""
        levels = {
            m.groups(): self._marginals[m[0]] for m in map(_LEVEL.fullmatch, self._marginals) if m
        }
        rows = []
        for ((name, group), one), ((same, other), two) in permutations(levels.items(), 2):
            if name == same:
                ratio = one.lines.var() / two.lines.var()
                apart = (one.lines.mean() - two.lines.mean()) ** 2 / two.lines.var()
                discrepancy = (ratio - 1 - np.log(ratio) + apart) / 2
                calibrated = (1 + np.sqrt(-np.expm1(-2 * discrepancy))) / 2
                rows.append((name, group, other, discrepancy, calibrated))
        columns = ["parameter", "group", "other", "discrepancy", "calibrated"]
        return pd.DataFrame(rows, columns=columns)


def spaced(draws: Array, size: int) -> Array:
    """At most `size` rows, evenly spaced, from draws whose last axis is the coefficients."""
    flat = draws.reshape(-1, draws.shape[-1])
    return flat[np.linspace(0, len(flat) - 1, min(size, len(flat))).round().astype(int)]
