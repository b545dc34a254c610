"""From a fit to its twin: a scenario of the world that it describes, under the real survey."""

from simlab.analysis.twin.assembly import scenario_from_fit
from simlab.analysis.twin.likeness import resightings

__all__ = ["resightings", "scenario_from_fit"]
