"""The multievent model of Péron et al. (2010), with causes of death and continuous frailty."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from estimators.capture.causes import Causes
from estimators.capture.records import Records
from estimators.many_states.model import Hidden
from estimators.many_states.options import ClassCounts, HiddenOptions
from estimators.maximum.fit import LikelihoodEstimator, LikelihoodFit
from estimators.maximum.histories import Histories
from estimators.maximum.solution import Solution, solve


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HeterogeneityFit(LikelihoodFit):
    def tables(self) -> dict[str, pd.DataFrame]:
        """Also the `classes`, and for each row of the data its `posterior` class and frailty."""
        model, theta = self._solution.model, self._solution.theta
        assert isinstance(model, Hidden)
        histories, data = Histories.of(self._solution), model.records.data
        columns = model.memberships(theta, histories.posterior)
        posterior = pd.DataFrame(
            {"row": model.records.rows + 1}
            | ({} if data.ids is None else {"id": data.ids})
            | {name: values[histories.which] for name, values in columns.items()}
        )
        return super().tables() | {"classes": model.class_table(theta), "posterior": posterior}


class HeterogeneityHMM(LikelihoodEstimator, HiddenOptions):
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
            return solve(Hidden(records, self, causes), known, afresh=afresh)
        return self._solve_upwards(records, causes, {})

    def _solve_upwards(
        self, records: Records, causes: Causes, solved: dict[ClassCounts, Solution]
    ) -> Solution:
        """Solve each model with one class fewer first, so that this one cannot end below them."""
        if self.classes not in solved:
            kinds = {(True, True): "both", (True, False): "temporary", (False, True): "permanent"}
            same = {"emigration": kinds.get((self.leaves, self.quits), "none")}
            model = Hidden(records, self, causes)  # its faults are the ones to report
            nested = [
                self.model_copy(
                    update=same | {"classes": self.classes.model_copy(update={process: count - 1})}
                )._solve_upwards(records, causes, solved)
                for process, count in self.classes.model_dump().items()
                if count > 1
            ]
            solved[self.classes] = solve(model, nested)
        return solved[self.classes]
