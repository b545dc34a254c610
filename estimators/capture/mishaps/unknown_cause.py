"""Deaths that were reported without their cause.

Each was of one of the causes that are named elsewhere in the data, in proportion to how often a
death of that cause is reported at that age and time. Whether the cause is told is taken to owe
nothing to the cause itself. One parameter, `unknown_cause`, is the share of reports that lack one.
"""

import numpy as np

from estimators.capture.records import Records
from estimators.language.cells import Cells
from estimators.language.formula import parse
from estimators.language.links import Logit
from estimators.language.predictor import Coefficients, Predictor
from simlab.support.arrays import Array


class UnknownCause:
    def __init__(self, records: Records, coefficients: Coefficients) -> None:
        everywhere = Cells({}, 1)
        self.predictor = Predictor("unknown_cause", parse("1"), Logit(), everywhere, coefficients)
        self._share = self.predictor.on(everywhere)
        count, last = records.data.count, len(records.causes) - 1
        self._untold = count @ (records.fate == last)
        self._told = count @ (records.fate >= 0) - self._untold
        self.guess = {self.predictor: (self._untold + 0.5) / (self._untold + self._told + 1)}

    def loglik(self, theta: Array, gradient: Array) -> float:
        """That of which reports had a cause. Its derivative is added to `gradient`."""
        share, pull = self._share(theta)
        pull(self._untold / share - self._told / (1 - share), gradient)
        return float(self._untold * np.log(share[0]) + self._told * np.log1p(-share[0]))

    def as_told(self, theta: Array, reported: Array) -> Array:
        """From chances of a report by true cause (causes, ...), to those by the cause told."""
        share = self._share(theta)[0][0]
        return np.concatenate([(1 - share) * reported, share * reported.sum(axis=0, keepdims=True)])
