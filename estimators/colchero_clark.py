"""The sampler of Colchero and Clark (2012) as published, so that its biases can be shown."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from estimators.language.links import Identity, Log, Logit
from estimators.posterior.draws import Marginal, Mixing, PosteriorFit, spaced
from estimators.unknown_ages.imputed import lives_table
from estimators.unknown_ages.lifelines import Lifelines
from estimators.unknown_ages.published_chains import Chains, Sampler
from estimators.unknown_ages.published_kernel import RATE
from estimators.unknown_ages.published_limit import settle
from simlab.data.capture import CaptureData
from simlab.fitting.curves import FittedMortality, Uncertainty, describe_group
from simlab.fitting.estimator import Estimator
from simlab.fitting.results import Fit
from simlab.hazards.laws import LAWS
from simlab.hazards.schedule import ALL, Schedule
from simlab.support.arrays import Array
from simlab.support.errors import Declined, InputError, suggest
from simlab.support.settings import BadKey, NonNegative, Positive, Whole, check_keys, is_number

_SILER = tuple(LAWS["siler"].parameters)
_PAPERS_PRIORS = {1: (0.001, 0.001), 2: (0.001, 0.15), 3: (0.1, 0.001), 4: (0.1, 0.15)}
_EARLY_LIFE = {"infant": 0.1, "decline": 1.0, "level": 0.01}
_SPREADS = (2.0, 1.0, 2.0, 5.0, 1.0)
"""Of θ around the prior. The paper does not state them; the last two are those of BaSTA 2.0.2."""
_ABSENT = -230.0
"""The log of a hazard that the law does not have."""
_MOST_GROUPS = 12


class ColcheroClark(Estimator):
    """The published sampler for unknown ages, flaws included. Prefer bayes-imputation.

    It weighs each imputed age at death by survival under the prior, has no chance of recovery, and
    ignores that animals never caught are missing from the data. Causes of death are pooled.
    """

    name = "colchero-clark"
    law: Literal["gompertz", "siler"] = Field("gompertz", description="Of all-cause mortality")
    prior: dict[str, Positive] = Field(
        default=2,
        validate_default=True,
        description="The paper's prior 1, 2, 3 or 4; or a table of the law's parameters",
    )
    by: str | None = Field(None, description="A covariate whose groups each have their own law")
    min_age: NonNegative = Field(0.0, description="Lives count from this age")
    iterations: Annotated[Whole, Field(ge=200, le=10**7)] | None = Field(
        None, description="Of each chain; default the paper's 55,000, or fewer for many animals"
    )
    chains: Annotated[Whole, Field(ge=1, le=64)] = Field(2, description="The paper ran one")
    seed: Annotated[Whole, Field(ge=0)] = Field(1, description="Of the sampler")
    method: Literal["sample", "limit"] = Field(
        "sample", description="Run the chains, or work out where they settle in a large sample"
    )

    def for_large_samples(self) -> Self:
        return self.model_copy(update={"method": "limit"})

    @field_validator("prior", mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return given
        if not (is_number(given) and given in _PAPERS_PRIORS):
            raise ValueError("give 1, 2, 3 or 4, or a table such as {initial = 0.01, rate = 0.1}.")
        return dict(zip(("initial", "rate"), _PAPERS_PRIORS[given], strict=True))

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        try:
            check_keys(self.prior, list(LAWS[self.law].parameters))
        except BadKey as fault:
            raise BadKey(f"prior.{fault.key}", fault.value, str(fault)) from None
        return self

    def fit(self, data: CaptureData) -> Fit:
        lines = Lifelines.of(data, self.min_age)
        records = lines.records
        if (records.data.count % 1).any() or records.data.first_interval:
            raise Declined(f"{self.name} needs whole animals, marked on the occasions.")
        groups, group = self._groups(records.data)
        given = _EARLY_LIFE | self._spell_out(2) | self.prior
        centre = np.array([given[k] if k == "rate" else np.log(given[k]) for k in _SILER])
        free = np.isin(_SILER, list(LAWS[self.law].parameters))
        centre[~free] = np.array([_ABSENT, 0.0, _ABSENT, 0.0, 0.0])[~free]
        sampler = Sampler(lines, group, self.min_age, np.array([centre, _SPREADS]), free)
        settled = settle(sampler, self.seed) if self.method == "limit" else None
        chains = settled or sampler.run(self.chains, self.iterations, self.seed)

        marginals = {}
        for k in np.flatnonzero(free):
            for g, values in enumerate(groups):
                name = f"{ALL}.{_SILER[k]}" + (f"({describe_group(values)})" if self.by else "")
                link = Identity(1.0) if k == RATE else Log()
                marginals[name] = Marginal(chains.thetas[..., g, k], link, (centre[k], _SPREADS[k]))
        if not self.by:
            marginals = {"rate": marginals[f"{ALL}.rate"]} | marginals
        # The logit of the paper's Beta(0.1, 0.1) has this standard deviation.
        marginals["detection"] = Marginal(chains.detection_logits, Logit(), (0.0, 14.2))
        lines_drawn = np.array([marginal.lines for marginal in marginals.values()])
        mixing = None if settled else Mixing.of(lines_drawn)
        status, warnings = mixing.verdict("Raise `iterations`.") if mixing else ("ok", [])
        if self.method == "limit" and not settled:
            warnings.append("The chains have no clear resting point here, so they were run.")
        flat = chains.thetas.reshape(*chains.thetas.shape[:2], -1)
        return PosteriorFit(
            estimates={name: marginal.estimate() for name, marginal in marginals.items()},
            status=status,
            notes=(*warnings, *records.notes),
            mortality=FittedMortality(
                partial(_schedules, groups),
                Uncertainty(np.median(flat, axis=(0, 1)), draws=spaced(flat, 400)),
                self.min_age,
                float(lines.reached.max()),
                ALL,
                groups,
            ),
            _marginals=marginals,
            _mixing=mixing,
            _without_chains="Where the chains would settle, with the normal scatter around it",
            _more=partial(_lives, data, lines, chains, self.min_age),
        )

    def _groups(self, data: CaptureData) -> tuple[list[dict[str, Any]], Array]:
        if self.by is None:
            return [{}], np.zeros(len(data.count), int)
        values = data.covariates.get(self.by, data.covariates.get(self.by.lower()))
        if values is None:
            raise InputError(f'by: no covariate "{self.by}". {suggest(self.by, data.covariates)}')
        group, levels = pd.factorize(values, sort=True)
        if (group < 0).any() or "" in list(levels) or len(levels) > _MOST_GROUPS:
            raise Declined(
                f"by: {self.by} must put every animal in one of at most {_MOST_GROUPS} groups. "
                "Fill it in, or use bayes-imputation, which takes any covariate."
            )
        return [{self.by: level} for level in levels.tolist()], group


def _schedules(
    groups: list[dict[str, Any]], ages: Array, at: Mapping[str, Any]
) -> Callable[[Array], Schedule]:
    if at not in groups:
        labels = [describe_group(group) for group in groups if group]
        raise InputError(f"at: this fit has no such group. {suggest(describe_group(at), labels)}")

    def schedule(thetas: Array) -> Schedule:
        theta = thetas.reshape(len(groups), -1)[groups.index(dict(at))]
        values = dict(zip(_SILER, [*np.exp(theta[:RATE]), theta[RATE]], strict=True))
        total = LAWS["siler"].cumulative(ages, values)
        return Schedule(ages, (ALL,), np.where(total[1:] > 1e40, np.inf, np.diff(total))[None])

    return schedule


def _lives(
    data: CaptureData, lines: Lifelines, chains: Chains, min_age: float
) -> dict[str, pd.DataFrame]:
    return {"lives": lives_table(data, lines, chains.masses, chains.animal, min_age)}
