"""The mortality side of a model: from each cause's statement to its predictors."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from estimators.capture.causes import Causes
from estimators.language.cells import FROM_AGE, YEARS, Cells
from estimators.language.formula import Formula, parse
from estimators.language.hazard import Cumulative, Hazard, OnHazardScale, OnProbabilityScale, Part
from estimators.language.links import PROBABILITY_LINKS, Log, link_for
from estimators.language.options import LOG_HAZARD, ONSET, CauseModel, with_classes
from estimators.language.predictor import OFF, Coefficients, Predictor
from simlab.hazards.laws import LAWS, Domain
from simlab.support.arrays import Array
from simlab.support.errors import InputError, suggest

_SLICES = 8
"""Hazards of different shapes compete in this many slices of an interval."""
_LEVELS = ("level", "initial", "infant")
"""The parameters of laws that a multiplier trades against."""
_NEUTRAL = {Domain.REAL: 0.0, Domain.NON_NEGATIVE: OFF}


class Mortality:
    """The mortality side of a model, learned from its cells and ready to lay over any others."""

    def __init__(
        self,
        causes: Causes,
        cells: Cells,
        coefficients: Coefficients,
        *,
        span: float,
        shared: Sequence[str] = (),
        by_class: Sequence[str] = (),
    ) -> None:
        """`by_class` names the causes whose hazards differ between hidden classes."""
        self.target, self.link, self.span = causes.target, causes.link, span
        self._shared, self._asked = set(shared), list[str]()
        self.hazards = {
            name: self._hazard(name, model, cells, coefficients, name in by_class)
            for name, model in causes.models.items()
        }
        for name in shared:
            if self._asked.count(name) < 2:
                common = [asked for asked in set(self._asked) if self._asked.count(asked) > 1]
                raise InputError(
                    f'shared: no two causes have "{name}". {suggest(name, sorted(common))}'
                )
        self.predictors = [p for hazard in self.hazards.values() for p in hazard.predictors]
        self.variables = frozenset().union(*(p.variables for p in self.predictors))
        self.random_only = self.variables.difference(
            *(p.variables - p.random_only for p in self.predictors)
        )
        """The variables that only random effects use. Curves are for a typical one of each."""

    def guesses(self, hazards: Mapping[str, float]) -> list[dict[Predictor, float]]:
        """Starting values that give each cause about this hazard; several for awkward laws."""
        choices = [self._guesses(self.hazards[name], hazard) for name, hazard in hazards.items()]
        return [
            {key: value for guesses in choices for key, value in guesses[n % len(guesses)].items()}
            for n in range(max(map(len, choices)))
        ]

    def on(self, cells: Cells, *, sliced: bool = True) -> tuple[Part, Array]:
        """The part that gives (causes, rows, slices) of summed hazard, and each cell's row."""
        rows, which = cells.distinct(self.variables | {FROM_AGE, YEARS})
        hazards = list(self.hazards.values())
        if self.link != LOG_HAZARD:
            return OnProbabilityScale(hazards, rows, self.link), which
        shaped = any(hazard.law is not LAWS["constant"] for hazard in hazards)
        slices = _SLICES if sliced and shaped and len(hazards) > 1 else 1
        # A hazard may be infinite at birth, so the slices of a first year crowd towards it.
        crowding = np.where(rows[FROM_AGE] == 0, 3, 1)[:, None]
        edges = rows[YEARS][:, None] * np.linspace(0, 1, slices + 1) ** crowding
        return OnHazardScale([Cumulative(hazard, rows, edges) for hazard in hazards]), which

    def _hazard(
        self, name: str, model: CauseModel, cells: Cells, coefficients: Coefficients, by_class: bool
    ) -> Hazard:
        onset = model.onset[0] if model.onset else 0.0
        make = partial(
            Predictor, cells=cells, coefficients=coefficients, cause=name, constants={ONSET: onset}
        )
        given = with_classes(f"mortality.{name}", model) if by_class else model.given
        main = partial(make, name, fixed=model.rules, shared=self._share, neutral=1.0)
        if self.link != LOG_HAZARD:
            return Hazard(main(given, PROBABILITY_LINKS[self.link], neutral=None))

        law, stated = LAWS[model.law or "constant"], model.parameters
        if not isinstance(given, Formula):
            stated, given = {"level": given}, parse("1")
        stands_alone = not model.law and () not in given.terms  # as in "~ 0 + C(year)"
        if stands_alone:
            stated = {"level": 1.0}
        varies = model.fixed or given.terms != ((),)
        parameters = {
            key: make(
                f"{name}.{key}",
                parse(value) if isinstance(value := stated.get(key, "1"), str) else value,
                Log(wide=True) if varies and key in _LEVELS else link_for(domain, self.span),
                shared=partial(self._share_parameter, key, self._ask(key)),
                neutral=_NEUTRAL.get(domain),
            )
            for key, domain in law.parameters.items()
        }
        multiplier = main(given, Log(wide=True), intercept=stands_alone) if varies else None
        if multiplier and not stands_alone:
            levels = [parameters[key] for key in _LEVELS if key in parameters]
            multiplier.multiplies = [level for level in levels if len(level.index)]
        return Hazard(multiplier, law, parameters, onset if law.plateau else 0.0)

    def _ask(self, name: str) -> bool:
        self._asked.append(name)
        return name in self._shared

    def _share(self, column: str) -> str | None:
        return f"mortality[{column}]" if self._ask(column) else None

    @staticmethod
    def _share_parameter(key: str, is_shared: bool, column: str) -> str | None:
        return f"mortality.{key}[{column}]" if is_shared else None

    def _guesses(self, cause: Hazard, hazard: float) -> list[dict[Predictor, float]]:
        if cause.law and cause.parameters:
            alone = {cause.main: hazard} if cause.main and cause.main.spans_intercept else {}
            return [
                {cause.parameters[key]: value for key, value in guess.items()} | alone
                for guess in cause.law.guesses(hazard, self.span)
            ]
        chance = min(-np.expm1(-hazard), 0.9 / len(self.hazards))
        return [dict.fromkeys(cause.predictors, chance)]
