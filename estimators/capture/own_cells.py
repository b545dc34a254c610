"""The model language without the cohort tally, for likelihoods that lay out cells of their own."""

from estimators.capture.causes import Causes
from estimators.capture.chain import Chain
from estimators.capture.model import CaptureModel
from estimators.capture.mortality import Mortality
from estimators.capture.records import Records
from estimators.capture.strata import Layout
from estimators.language.options import ModelOptions
from estimators.language.predictor import Coefficients
from simlab.support.arrays import Array
from simlab.support.errors import InputError


class OwnModel(CaptureModel):
    """A subclass gives `loglik` and `starts`."""

    def __init__(
        self, records: Records, options: ModelOptions, causes: Causes, layout: Layout
    ) -> None:
        self.records, self.options, self.causes, self.layout = records, options, causes, layout
        self.coefficients, self._outside, self.recovery = Coefficients(), [], []
        self.mortality = Mortality(
            causes, layout.intervals, self.coefficients, span=layout.span, shared=options.shared
        )

    def second_starts(self) -> list[Array]:
        return []

    def check_possible(self, theta: Array) -> None:
        """Nothing is ruled out, unless a subclass says so."""

    def chain(self, theta: Array) -> Chain:
        raise InputError(f"{self.options.name} gives no probabilities of histories for these data.")
