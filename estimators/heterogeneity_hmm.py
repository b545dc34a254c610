"""The multievent model of Péron et al. (2010), with causes of death and continuous frailty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.individuals.model import quickest
from estimators.many_states.by_animal import InStates
from estimators.many_states.estimator import ManyStatesEstimator
from estimators.many_states.hidden_classes.model import Hidden
from estimators.many_states.hidden_classes.options import ClassCounts, HiddenOptions
from estimators.maximum.fit import LikelihoodFit
from estimators.maximum.histories import Histories
from estimators.maximum.solution import Solution, solve


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeterogeneityFit(LikelihoodFit):
    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        model, theta = self._model, self._solution.theta
        own: dict[str, Callable[[], pd.DataFrame]] = {
            "classes": partial(model.class_table, theta),
            "posterior": self._posterior,
        }
        if model.options.shares == "joint":
            own["shares"] = partial(model.share_table, theta)
        return super()._table_makers() | own

    def _posterior(self) -> pd.DataFrame:
        """For each row of the data, the chance of each class, and its mean frailty."""
        histories, records = Histories.of(self._solution), self._model.records
        columns = self._model.memberships(self._solution.theta, histories.posterior)
        return pd.DataFrame(
            {"row": records.rows + 1}
            | ({} if records.data.ids is None else {"id": records.data.ids})
            | {name: values[histories.which] for name, values in columns.items()}
        )

    @property
    def _model(self) -> Hidden:
        assert isinstance(self._solution.model, Hidden)
        return self._solution.model


class HeterogeneityHMM(ManyStatesEstimator, HiddenOptions):
    """The cause-specific model with frailty, hidden classes and emigration.

    Say which the animals may have: `frailty = "gamma"`, `classes.detection = 2`,
    `emigration = "temporary"`, in any combination. With none it is `cause-specific-hmm`. Its rate
    is that of an individual, and costs much precision.
    """

    name = "heterogeneity-hmm"
    fit_type = HeterogeneityFit

    def solve(
        self, records: Records, causes: Causes, known: Sequence[Solution], *, afresh: bool
    ) -> Solution:
        if not afresh or self.search == "quick":
            return solve(quickest(Hidden, records, self, causes, InStates), known, afresh=afresh)
        return self._solve_upwards(records, causes, {})

    def _solve_upwards(
        self, records: Records, causes: Causes, solved: dict[tuple[ClassCounts, bool], Solution]
    ) -> Solution:
        """Solve each model with one class fewer first, so that this one cannot end below them.

        A model with joint shares also starts from the one with independent shares.
        """
        counts = self.classes.model_dump()
        is_joint = self.shares == "joint" and sum(count > 1 for count in counts.values()) > 1
        if (self.classes, is_joint) not in solved:
            kinds = {(True, True): "both", (True, False): "temporary", (False, True): "permanent"}
            same = {"emigration": kinds.get((self.leaves, self.quits), "none")}
            model = quickest(Hidden, records, self, causes, InStates)  # its faults come first
            simpler: list[dict[str, Any]] = [
                {"classes": self.classes.model_copy(update={process: count - 1})}
                for process, count in counts.items()
                if count > 1
            ]
            simpler += [{"shares": "independent"}] * is_joint
            nested = [
                self.model_copy(update=same | change)._solve_upwards(records, causes, solved)
                for change in simpler
            ]
            solved[self.classes, is_joint] = solve(model, nested)
        return solved[self.classes, is_joint]
