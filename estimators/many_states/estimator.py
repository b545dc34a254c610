"""What the two estimators with several live states have in common."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.capture.records import Records
from estimators.many_states.options import MOST_NODES, ManyStatesOptions
from estimators.maximum.fit import LikelihoodEstimator, LikelihoodFit
from estimators.maximum.solution import Solution

_WIDE = 1.0
"""A frailty's variance above which the default nodes may be too few."""
_CLOSE = 0.1
"""Deviances that differ by less agree."""


class ManyStatesEstimator(LikelihoodEstimator, ManyStatesOptions):
    shares_unknown_causes = True

    def fit_records(
        self, records: Records, known: Sequence[Solution] = (), *, afresh: bool = True
    ) -> LikelihoodFit:
        """A wide frailty is fitted again on more nodes, unless their number is stated.

        A few nodes far apart act as classes, and can fit noise with a rate that is far off.
        """
        fit = super().fit_records(records, known, afresh=afresh)
        estimated = fit.estimates.get("frailty.variance")
        variance = estimated.estimate if estimated else self.frailty.variance or 0
        if variance <= _WIDE or "nodes" in self.frailty.model_fields_set or not fit.usable:
            return fit
        frailty = self.frailty.model_copy(update={"nodes": MOST_NODES})
        finer = self.model_copy(update={"frailty": frailty})
        again = ManyStatesEstimator.fit_records(finer, records, [fit._solution], afresh=False)
        if abs(again.deviance - fit.deviance) < _CLOSE:
            return fit
        note = (
            f"Frailty is integrated on {MOST_NODES} nodes, since {self.frailty.nodes} were too few "
            f"for a variance of {variance:.2g}."
        )
        return replace(again, notes=(*again.notes, note))
