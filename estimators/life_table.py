"""The naive baseline: an animal died in the year after it was last seen."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from estimators.capture.records import Records
from estimators.capture.tally import SEEN
from estimators.exact_times.certain import CertainEstimator, as_certain
from estimators.maximum.fit import LikelihoodFit
from simlab.data.capture import CaptureData
from simlab.hazards.schedule import ALL


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifeTableFit(LikelihoodFit):
    def _table_makers(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return super()._table_makers() | {"life-table": self._life_table}

    def _life_table(self) -> pd.DataFrame:
        model = self._solution.model
        cells = {
            "age": model.layout.intervals["age"],
            "alive": model.counts.sum(axis=1),
            "returned": model.counts[:, SEEN],
        }
        table = pd.DataFrame(cells).groupby("age", as_index=False).sum().query("alive > 0")
        table["return_rate"] = table["returned"] / table["alive"]
        table["survival"] = table["return_rate"].cumprod().shift(fill_value=1.0)
        return table.reset_index(drop=True)


class LifeTable(CertainEstimator):
    """Return rates: the last sighting is taken as the last year of life.

    Animals that live on unseen count as dead, so mortality comes out too high, and most of all
    near the end of the study, where the old animals are. Dead recoveries are not used.
    """

    name = "life-table"
    fit_type = LifeTableFit

    def view(self, data: CaptureData) -> Records:
        records = super().view(data)
        seen_alive = records.ignoring(records.fate >= 0).one_hazard(conflated=True)
        return as_certain(seen_alive, ALL)
