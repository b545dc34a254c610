"""What the tests of fit tell the search: how noisy the counts are, and what is worth a try."""

from dataclasses import dataclass
from typing import Any

from simlab.analysis.search import choices as c
from simlab.analysis.search.setting import STATES, Setting
from simlab.analysis.search.stepwise import Trial
from simlab.analysis.search.structure import Structure
from simlab.data.goodness import gof
from simlab.fitting.misfit import COHORT, WAIT, YEAR_OF_RELEASE
from simlab.support.errors import InputError

_FEWEST_DEGREES = 5
_CALM = 1.0
"""Counts whose mean squared score is below this leave nothing for a random effect to explain."""


@dataclass(frozen=True)
class Tests:
    """`result` is that of `gof`, or None for data that it cannot test."""

    setting: Setting
    result: Any

    @classmethod
    def of(cls, setting: Setting) -> "Tests":
        if (setting.data.count % 1).any():  # expected counts hold no chance to measure
            return cls(setting, None)
        try:
            return cls(
                setting, gof(setting.data, by=[setting.by] if setting.by and setting.levels else [])
            )
        except InputError:  # exact times, or too few occasions
            return cls(setting, None)

    @property
    def pointers(self) -> tuple[str, ...]:
        return self.result.pointers if self.result else ()

    def c_hat(self, structure: Structure) -> float:
        """The overdispersion that this structure leaves unexplained; at least 1."""
        if self.result is None:
            return 1.0
        young_apart = not self.setting.has_ages and bool(structure.young)
        hidden = structure[c.HIDDEN] in (c.SKIPPING, c.SKIPPING_BY_AGE, c.SHY)
        left = self.result.left_over(
            transients=bool(structure[c.TRANSIENTS]) or young_apart,
            trap_response=bool(structure[c.JUST_SEEN]) or hidden,
            skipped_breeding=hidden,
            states=self.setting.estimator == STATES,
        )
        return max(float(left.c_hat), 1.0) if left.df >= _FEWEST_DEGREES else 1.0

    def least_c_hat(self, choices: list[c.Choice]) -> float:
        """For ranking: that of the richest structure which the search may reach."""
        richest = {choice.name: choice.answers[-1] for choice in choices}
        richest[c.HIDDEN] = c.SKIPPING if c.HIDDEN in richest and self._absences else c.NONE
        return self.c_hat(Structure(self.setting, richest))

    def point_to(self, best: Trial, choice: str, answer: Any) -> bool:
        """Whether a costly answer is worth fitting."""
        if choice != c.HIDDEN:
            return _uneven(best, choice)
        if answer == c.EMIGRATION:  # emigrants are reported dead long after they were last seen
            late = [one for one in best.counts if one.axis == WAIT and "dead" in one.what]
            return any(one.p() < 0.05 for one in late)
        if answer == c.SHY:
            return self._absences or "uneven-detection" in self.pointers
        return self._absences and (answer == c.SKIPPING or self.setting.has_ages)

    @property
    def _absences(self) -> bool:
        breeders = "recruitment" in self.setting.state_forms  # and so may well skip
        return breeders or "skipped-breeding" in self.pointers


def _uneven(best: Trial, choice: str) -> bool:
    """Whether years or cohorts differ enough, in the counts that they would act on."""
    axis = {c.BAD_YEARS: YEAR_OF_RELEASE, c.COHORTS: COHORT}.get(choice, "year")
    counts = [
        one for one in best.counts if one.axis == axis and (axis != "year" or "dead" in one.what)
    ]
    return not best.counts or any((one.scores() ** 2).mean() > _CALM for one in counts)
