"""What an estimator returns."""

import html
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlab.data.capture import CaptureData
from simlab.fitting.bootstrap import bootstrap
from simlab.fitting.curves import FittedMortality, Z, check_c_hat, describe_group
from simlab.fitting.misfit import ADVICE, from_points, from_releases
from simlab.fitting.points import points_of
from simlab.hazards.schedule import DERIVED, HORIZON, Schedule
from simlab.support.arrays import FrozenDict
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest

Status = Literal["ok", "boundary", "weakly-identified", "not-identified", "not-converged", "failed"]
FIGURES = ["estimate", "se", "lower", "upper"]


@explained
@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95% interval; NaN for what is not known."""

    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            try:
                vars(self)[name] = np.nan if value is None else float(value)
            except (TypeError, ValueError):
                raise InputError(f"Estimate: {name} = {value!r:.60}: give one number.") from None

    @classmethod
    def normal(cls, estimate: float, se: float) -> "Estimate":
        """With the interval of a normal distribution."""
        estimate, se, *_ = vars(cls(estimate, se)).values()
        return cls(estimate, se, estimate - Z * se, estimate + Z * se)

    def __str__(self) -> str:
        if np.isnan(self.se):
            return f"{self.estimate:.4g} (no standard error)"
        return f"{self.estimate:.4g} (SE {self.se:.3g}; 95%: {self.lower:.4g} to {self.upper:.4g})"


@explained
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """An estimator's answer. Only `estimates` is required of a plug-in.

    Attributes:
        estimates: By name. The rate of senescence of the target cause is "rate".
        status: "ok"; or a warning: "boundary", "weakly-identified", "not-identified"; or no
            answer: "not-converged", "failed".
        notes: The reasons for the status, and what was done with the data, in sentences.
        loglik: Log-probability of the histories given first capture, with no multinomial constant.
        n_parameters: How many the data can tell apart; fractional with penalised splines.
        sample_size: For AICc: the number of releases.
        data_key: Equal in fits whose likelihoods are of the same data, and so can be ranked.
        effects: The model's ingredients, for their importance in a ranking.
        mortality: The source of curves and derived quantities, if the method has any.
        c_hat: The overdispersion that its errors and intervals allow for; see `widened`.
        method, data: The estimator and its data. `simlab.fit` fills these in.
    """

    estimates: Mapping[str, Estimate]
    status: Status = "ok"
    notes: tuple[str, ...] = ()
    loglik: float = np.nan
    n_parameters: float = np.nan
    sample_size: float = np.nan
    data_key: str | None = None
    effects: tuple[str, ...] = ()
    mortality: FittedMortality | None = None
    c_hat: float = 1.0
    method: Any = None
    data: CaptureData | None = None

    def __post_init__(self) -> None:
        if self.status not in get_args(Status):
            raise InputError(f"status {self.status!r}: {suggest(self.status, get_args(Status))}")
        estimates = FrozenDict(
            (name, value if isinstance(value, Estimate) else Estimate(value))
            for name, value in self.estimates.items()
        )
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes or ())
        vars(self).update(estimates=estimates, notes=notes)

    @property
    def usable(self) -> bool:
        """Whether there is an answer, perhaps with a warning."""
        return self.status not in ("not-converged", "failed")

    @property
    def rate(self) -> Estimate:
        """The rate of senescence; all NaN if the model has no single one."""
        return self.estimates.get("rate", Estimate())

    @cached_property
    def misfit(self) -> tuple[str, ...]:
        """How the data contradict the model, in sentences; none if they do not.

        It is worked out when first read. Expected counts, which hold no chance, are not tested.
        """
        if not self.usable or self.data is None or (self.data.count % 1).any():
            return ()
        meetings = self._meetings()
        return (
            from_points(self.points()) if meetings is None else from_releases(meetings, self.c_hat)
        )

    @property
    def deviance(self) -> float:
        """Minus twice `loglik`, with no saturated model taken off."""
        return -2 * self.loglik

    @property
    def aic(self) -> float:
        """The deviance plus twice the number of parameters."""
        return self.deviance + 2 * self.n_parameters

    def widened(self, c_hat: float) -> "Fit":
        """The same fit with every error and interval allowing for overdispersion, as from `gof`.

        Variances are `c_hat` times those of independent animals, whatever they were before.
        """
        check_c_hat(c_hat)
        if c_hat == self.c_hat:
            return self
        factor, mortality = (c_hat / self.c_hat) ** 0.5, self.mortality
        if mortality:
            mortality = replace(mortality, uncertainty=mortality.uncertainty.stretched(factor))
        return replace(self, c_hat=c_hat, mortality=mortality, **self._widened_fields(c_hat))

    def table(self, name: str | None = None) -> pd.DataFrame:
        """A row a parameter: estimate, standard error and 95% interval; or one of `tables`."""
        if name in (makers := self._table_makers()):
            return makers[name]()
        if name is not None:
            if name not in (tables := self.tables()):
                raise InputError(f'This fit has no table "{name}". {suggest(name, tables)}')
            return tables[name]
        rows = [{"parameter": name, **asdict(value)} for name, value in self.estimates.items()]
        return pd.DataFrame(rows, columns=["parameter", *FIGURES])

    def groups(self, at: Mapping[str, Any] | None = None) -> dict[str, Mapping[str, Any]]:
        """The covariate values for which curves are drawn, by label, with `at` overriding."""
        merged = ({**group, **(at or {})} for group in self._mortality().groups)
        return {describe_group(group): group for group in merged}

    def schedule(self, at: Mapping[str, Any] | None = None) -> Schedule:
        """The fitted mortality over a whole life, for the first group unless `at` names another."""
        mortality = self._mortality()
        return mortality.bind(next(iter(self.groups(at).values())))(mortality.uncertainty.centre)

    def curves(
        self,
        quantity: str = "hazard",
        ages: ArrayLike | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """A curve over age with its 95% band, by cause and group.

        Args:
            quantity: hazard, mortality (within a year), incidence, survival or selection.
            ages: Default: each year of age that the data cover.
            at: Covariate values, as in `{"sex": "f"}`. Default: every group, at typical values.
        """
        mortality = self._mortality()
        if ages is None:
            ages = np.arange(mortality.youngest, mortality.oldest + 1e-9)
        ages = np.atleast_1d(np.asarray(ages, float))
        if not (len(ages) and mortality.youngest <= ages.min() <= ages.max() < HORIZON - 2):
            raise InputError(
                f"Give ages from {mortality.youngest:g} (the youngest seen) to {HORIZON - 3}."
            )
        until = HORIZON if quantity == "selection" else ages.max() + 2
        scale = "log" if quantity in ("hazard", "selection") else "logit"

        def table(group: Mapping[str, Any]) -> pd.DataFrame:
            schedule = mortality.bind(group, until)
            frame = schedule(mortality.uncertainty.centre).curves(quantity, ages)[["cause", "age"]]
            frame[FIGURES] = mortality.uncertainty.spread(
                lambda theta: schedule(theta).values(quantity, ages).ravel(), scale
            ).T
            return frame.assign(group=describe_group(group))[["group", "cause", "age", *FIGURES]]

        return pd.concat(map(table, self.groups(at).values()), ignore_index=True)

    def points(self) -> pd.DataFrame:
        """The hazard in classes of age with no law assumed, to set beside `curves`.

        Each row has a 95% interval, and the `fitted` hazard over the same ages. The table is
        empty for an estimator that takes no formulas.
        """
        return self._points.copy()

    def derived(self, at: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Life expectancy, age of lowest mortality and onset by curvature; NaN where none."""
        mortality = self._mortality()

        def table(group: Mapping[str, Any]) -> pd.DataFrame:
            schedule = mortality.bind(group)
            frame = pd.DataFrame({"group": describe_group(group), "quantity": DERIVED})
            frame[FIGURES] = mortality.uncertainty.spread(lambda x: schedule(x).derived(), "log").T
            return frame

        return pd.concat(map(table, self.groups(at).values()), ignore_index=True)

    def bootstrap(self, replicates: int = 200, *, seed: int = 1) -> pd.DataFrame:
        """Percentile intervals of estimates and derived quantities, from resampling the animals."""

        def refit(data: CaptureData) -> dict[str, float]:
            return self.refit(data)._values()

        return bootstrap(self.data, self._values(), refit, replicates, seed, self.c_hat)

    def refit(self, data: CaptureData) -> "Fit":
        """The same estimator on other data."""
        if self.method is None:
            raise InputError("This fit does not know its estimator. Make it with simlab.fit.")
        return replace(self.method.fit(data), method=self.method, data=data)

    def restart(self, other: "Fit") -> "Fit":
        """This fit, or a better one found by searching on from the fit of a simpler model."""
        return self

    def profile(self, parameter: str = "rate") -> Estimate:
        """The parameter with its profile-likelihood interval."""
        raise self._lacks("profile likelihood")

    def history_probabilities(self) -> pd.DataFrame:
        """Each distinct history as the model sees it, its fitted probability and expected count."""
        raise self._lacks("probabilities of histories")

    def check(self, replicates: int = 200, *, seed: int = 1) -> pd.DataFrame:
        """A parametric bootstrap of the fit: are the data like those that the model makes?"""
        raise self._lacks("parametric bootstrap")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Further results that only this method has, by name."""
        return {name: make() for name, make in self._table_makers().items()}

    def to_dict(self) -> dict[str, Any]:
        """As plain values, ready to be written as JSON."""
        whole = float(self.n_parameters).is_integer()
        return {
            "estimator": self.method.name if self.method else None,
            "status": self.status,
            "notes": list(self.notes),
            "misfit": list(self.misfit),
            "loglik": self.loglik,
            "deviance": self.deviance,
            "n_parameters": int(self.n_parameters) if whole else self.n_parameters,
            "aic": self.aic,
            "c_hat": self.c_hat,
            "rate": asdict(self.rate),
            "estimates": {name: asdict(value) for name, value in self.estimates.items()},
        }

    def headline(self) -> list[str]:
        """The fit in a few lines."""
        lines = [f"{self.method.name if self.method else 'Fit'}: {self.status}"]
        if "rate" in self.estimates:
            lines.append(f"Rate of senescence {self.rate}")
        if np.isfinite(self.aic):
            lines.append(
                f"Log-likelihood {self.loglik:.4f}, deviance {self.deviance:.4f}, "
                f"{self.n_parameters:.4g} parameters, AIC {self.aic:.2f}"
            )
        if self.c_hat != 1:
            lines.append(f"Errors and intervals allow for overdispersion, c-hat {self.c_hat:.3g}")
        return lines

    def objections(self) -> list[str]:
        """The misfit as it is shown to a person, above everything else."""
        return ["The data contradict this model.", *self.misfit, ADVICE] if self.misfit else []

    def __repr__(self) -> str:
        table = self.table().to_string(index=False, float_format="{:.4g}".format, max_rows=40)
        return "\n".join([*self.objections(), *self.headline(), *self.notes, table])

    def _repr_html_(self) -> str:
        text = "<br>".join(map(html.escape, (*self.objections(), *self.headline(), *self.notes)))
        return f"<p>{text}</p>{self.table().to_html(index=False, max_rows=40)}"

    @cached_property
    def _points(self) -> pd.DataFrame:
        return points_of(self)

    def _meetings(self) -> pd.DataFrame | None:
        """The table for `misfit.from_releases`, if the method has a model of sightings."""
        return None

    def _vary(self, method: Any) -> "Fit":
        """Another model of the same data. A likelihood's search sets out from this fit."""
        return replace(method.fit(self.data), method=method, data=self.data)

    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """What makes each of `tables`, so that one can be had without the others."""
        return {}

    def _widened_fields(self, c_hat: float) -> dict[str, Any]:
        """The estimates at this `c_hat`, and whatever else of a subclass changes with it."""
        factor, estimates = (c_hat / self.c_hat) ** 0.5, {}
        for name, one in self.estimates.items():
            limits = (
                one.estimate + factor * (end - one.estimate) for end in (one.lower, one.upper)
            )
            estimates[name] = Estimate(one.estimate, factor * one.se, *limits)
        return {"estimates": estimates}

    def _values(self) -> dict[str, float]:
        """What a bootstrap keeps of a fit."""
        if not self.usable:
            return {}
        values = {name: value.estimate for name, value in self.estimates.items()}
        if self.mortality and len(self.mortality.groups) == 1:
            values |= zip(DERIVED, self.schedule().derived(), strict=True)
        return values

    def _mortality(self) -> FittedMortality:
        if self.mortality is None:
            raise self._lacks("mortality curve")
        return self.mortality

    def _lacks(self, what: str) -> InputError:
        name = self.method.name if self.method else "its estimator"
        reason = f"{name} gives none" if self.usable else f"its status is {self.status}"
        return InputError(f"This fit has no {what}: {reason}.")
