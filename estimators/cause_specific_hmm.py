"""The model of Koons et al. (2014): alive, newly dead of each cause, long dead."""

from estimators.language.field import FieldOptions
from estimators.language.options import RecoveryOptions
from estimators.maximum.fit import LikelihoodEstimator


class CauseSpecificHMM(LikelihoodEstimator, RecoveryOptions, FieldOptions):
    """A hazard for each cause of death, from live sightings and dead recoveries.

    The target cause is Gompertz and every other recovered cause constant, unless stated. The data
    fix only the product of a cause's mortality and its recovery; the assumed shapes separate
    them. Give `recovery` if you know it.
    """

    name = "cause-specific-hmm"
    shares_unknown_causes = True
