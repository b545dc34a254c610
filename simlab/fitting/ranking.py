"""Ranking models that were fitted to the same data, and averaging over them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simlab.fitting.curves import Z, check_c_hat
from simlab.fitting.results import FIGURES, Estimate, Fit
from simlab.hazards.schedule import ALL
from simlab.support.arrays import Array, FrozenDict
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest
from simlab.support.settings import EVERY, show

CRITERIA = ("AIC", "AICc", "QAIC", "QAICc")


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Fits by label, best first. One that gave no answer stays in the table, with no weight.

    The fits are widened by `c_hat`.
    """

    fits: Mapping[str, Fit]
    criterion: str
    c_hat: float

    @property
    def best(self) -> Fit:
        """The fit with the lowest criterion."""
        return next(iter(self.fits.values()))

    def table(self) -> pd.DataFrame:
        """A row for each model: its criteria, distance from the best, weight and rate."""
        frame = pd.DataFrame(
            {
                "model": label,
                "status": fit.status,
                "n_parameters": fit.n_parameters,
                "deviance": fit.deviance,
                **{
                    name: criterion_of(fit, name, self.c_hat)
                    for name in CRITERIA
                    if self.c_hat != 1 or name[0] != "Q" or name == self.criterion
                },
            }
            for label, fit in self.fits.items()
        )
        frame["delta"] = frame[self.criterion] - frame[self.criterion].min()
        frame["weight"] = self._weights()
        frame["rate"] = [fit.rate.estimate for fit in self.fits.values()]
        frame["rate_se"] = [fit.rate.se for fit in self.fits.values()]
        return frame

    def importance(self) -> pd.DataFrame:
        """The summed weight of the models that have each effect, for effects that not all have."""
        fits = list(self.fits.values())
        has = {
            effect: np.array([effect in fit.effects for fit in fits])
            for effect in dict.fromkeys(effect for fit in fits for effect in fit.effects)
        }
        rows = [(e, h.sum(), self._weights() @ h) for e, h in has.items() if not h.all()]
        frame = pd.DataFrame(rows, columns=["effect", "models", "importance"])
        return frame.sort_values("importance", ascending=False, kind="stable", ignore_index=True)

    @property
    def rate(self) -> Estimate:
        """The rate averaged over the models that have one."""
        rates = np.array([(fit.rate.estimate, fit.rate.se) for fit in self.fits.values()])
        weights = np.where(np.isfinite(rates).all(axis=1), self._weights(), 0)
        if not weights.any():
            return Estimate()
        if np.count_nonzero(weights) == 1:  # its own interval may be a profile's
            return list(self.fits.values())[weights.argmax()].rate
        rates = rates[weights > 0]
        return Estimate.normal(*self._average(rates[:, 0], rates[:, 1], weights[weights > 0]))

    def curves(
        self,
        quantity: str = "hazard",
        ages: ArrayLike | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """Model-averaged curves, as `Fit.curves`. The bands include the doubt about the model.

        Causes that not every model has are left out. Models of weight under 0.001 are passed over.
        """
        weighty = [
            (f, w) for f, w in zip(self.fits.values(), self._weights(), strict=True) if w >= 1e-3
        ]
        fits, weights = [fit for fit, _ in weighty], np.array([weight for _, weight in weighty])
        if not fits:
            raise InputError("No model gave an answer, so there is no curve to average.")
        richest = max(fits, key=lambda fit: len(fit.groups()))
        if ages is None:
            ages = richest.curves(quantity)["age"].unique()
        tables = []
        for label, group in richest.groups(at).items():
            parts = [_curves_for(fit, quantity, ages, group) for fit in fits]
            values = pd.concat(parts, axis=1, join="inner")
            each, errors = (values[[column]].to_numpy().T for column in ("estimate", "se"))
            mean, se = self._average(each, errors, weights)
            # A normal interval on the log scale, or on the logit scale for a probability.
            top = np.inf if quantity in ("hazard", "selection") else 1.0
            with np.errstate(all="ignore"):
                factor = np.exp(np.nan_to_num(Z * se / (mean * (1 - mean / top))) + 0 * se)
                limits = [mean / (mean / top + (1 - mean / top) * factor**p) for p in (1, -1)]
            table = pd.DataFrame(dict(zip(FIGURES, (mean, se, *limits), strict=True)), values.index)
            tables.append(table.reset_index().assign(group=label))
        return pd.concat(tables, ignore_index=True)[["group", "cause", "age", *FIGURES]]

    def _weights(self) -> Array:
        scores = np.array(
            [criterion_of(fit, self.criterion, self.c_hat) for fit in self.fits.values()]
        )
        if not np.isfinite(scores).any():
            return np.zeros(len(scores))
        support = np.nan_to_num(np.exp((np.nanmin(scores) - scores) / 2))
        return support / support.sum()

    def _average(self, values: Array, se: Array, weights: Array) -> tuple[Any, Any]:
        """The weighted mean and its unconditional standard error."""
        weights = weights / weights.sum()
        mean = weights @ values
        return mean, np.sqrt(weights @ (se**2 + (values - mean) ** 2))

    def __repr__(self) -> str:
        return self.table().to_string(index=False, float_format="{:.6g}".format)

    def _repr_html_(self) -> str:
        return self.table().to_html(index=False)


def rank(
    fits: Mapping[str, Fit] | Iterable[Fit], *, c_hat: float = 1.0, criterion: str | None = None
) -> Ranking:
    """Rank fits, given by label, or as a list in which their options label them.

    Args:
        c_hat: Overdispersion, as from `gof`. It also widens every error and interval. If it is 1
            and some fits were widened already, the widest of theirs holds for all.
        criterion: AIC, AICc, QAIC or QAICc. Default AICc, or QAICc with a `c_hat`.
    """
    fits = fits if isinstance(fits, Mapping) else _labelled(list(fits))
    if not fits:
        raise InputError("There are no models to rank. Give at least one.")
    c_hat = max(fit.c_hat for fit in fits.values()) if c_hat == 1 else c_hat
    criterion = check_criterion(c_hat, criterion)
    (first, reference), *_ = fits.items()
    for label, fit in fits.items():
        if fit.data_key is None:
            raise InputError(f'"{label}" has no maximised likelihood to rank by. Leave it out.')
        if fit.data_key != reference.data_key:
            raise InputError(
                f'"{first}" and "{label}" were fitted to different data, so their likelihoods '
                "cannot be ranked. Censoring, ignoring recoveries, leaving out animals of unknown "
                "age and outside estimates all change the data. Rank models that treat them alike."
            )
    score = {label: criterion_of(fit, criterion, c_hat) for label, fit in fits.items()}
    order = sorted(fits, key=lambda label: np.nan_to_num(score[label], nan=np.inf))
    widened = FrozenDict((label, fits[label].widened(c_hat)) for label in order)
    return Ranking(widened, criterion, c_hat)


def describe_options(options: Mapping[str, Any], prefix: str = "") -> str:
    """Options as a label: "law=siler, detection.formula=~ age"."""
    return ", ".join(
        describe_options(value, f"{prefix}{key}.")
        if isinstance(value, Mapping)
        else f"{prefix}{key}={value if isinstance(value, str) else show(value)}"
        for key, value in options.items()
        if value != {}
    )


def _labelled(fits: list[Fit]) -> dict[str, Fit]:
    """Each under its place in the list, its estimator, and the options that not all share."""
    given: list[dict[str, Any]] = [
        fit.method.model_dump(exclude_unset=True) if fit.method else {} for fit in fits
    ]
    labelled = {}
    for number, (fit, options) in enumerate(zip(fits, given, strict=True), start=1):
        own = {k: v for k, v in options.items() if any(other.get(k) != v for other in given)}
        words = [fit.method.name if fit.method else "fit", describe_options(own)]
        labelled[f"{number}: {', '.join(filter(None, words)).replace(f'.{EVERY}', '')}"] = fit
    return labelled


def check_criterion(c_hat: float, criterion: str | None) -> str:
    check_c_hat(c_hat)
    criterion = criterion or ("AICc" if c_hat == 1 else "QAICc")
    if criterion not in CRITERIA:
        raise InputError(f'criterion = "{criterion}": unknown. {suggest(criterion, CRITERIA)}')
    return criterion


def criterion_of(fit: Fit, criterion: str, c_hat: float) -> float:
    """As in MARK, ĉ is not counted as a parameter."""
    k, spare = fit.n_parameters, fit.sample_size - fit.n_parameters - 1
    if not fit.usable or (criterion.endswith("c") and not spare > 0):
        return np.nan
    score = fit.deviance / (c_hat if criterion[0] == "Q" else 1) + 2 * k
    return score + (2 * k * (k + 1) / spare if criterion.endswith("c") else 0)


def _curves_for(fit: Fit, quantity: str, ages: ArrayLike, group: Mapping[str, Any]) -> pd.DataFrame:
    groups = fit.groups()
    used = {name: value for name, value in group.items() if name in next(iter(groups.values()))}
    if len(fit.groups(used)) > 1:
        raise InputError(
            "The models' curves differ by different covariates. Say which animal to average for, "
            f"with `at`: one of {'; '.join(groups)}."
        )
    table = fit.curves(quantity, ages, used)
    if ALL not in set(table["cause"]):  # its one cause is all causes too
        table = pd.concat([table, table.assign(cause=ALL)])
    return table.set_index(["cause", "age"])[["estimate", "se"]]
