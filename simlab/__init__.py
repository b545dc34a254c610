"""How wrong will this method be about ageing, on data like mine?

The names listed here and `simlab.testing` are the public surface; other modules are private.
Each name is imported on first use, so that `simlab --help` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simlab.analysis.result import Analysis
    from simlab.analysis.run import analyse
    from simlab.analysis.twin import scenario_from_fit
    from simlab.charts.mortality import mortality_chart
    from simlab.charts.saving import save_chart
    from simlab.data.capture import CaptureData
    from simlab.data.goodness import gof
    from simlab.files.reading import Unsettled, read
    from simlab.files.writing import write
    from simlab.fitting.estimator import Estimator, fit
    from simlab.fitting.model_files import fit_models
    from simlab.fitting.ranking import Ranking, rank
    from simlab.fitting.results import Estimate, Fit
    from simlab.hazards.schedule import Schedule
    from simlab.scenario.loading import load_scenario
    from simlab.scenario.model import Scenario
    from simlab.simulation.run import Simulation, simulate
    from simlab.study.atlas import Atlas, atlas
    from simlab.study.limits import bias
    from simlab.study.planning import plan
    from simlab.study.result import Study, load_study
    from simlab.study.runner import run_study
    from simlab.support.errors import Declined, InputError

_MODULES = {
    "analysis.result": ["Analysis"],
    "charts.mortality": ["mortality_chart"],
    "charts.saving": ["save_chart"],
    "analysis.run": ["analyse"],
    "data.capture": ["CaptureData"],
    "files.reading": ["Unsettled", "read"],
    "files.writing": ["write"],
    "support.errors": ["Declined", "InputError"],
    "fitting.estimator": ["Estimator", "fit"],
    "data.goodness": ["gof"],
    "hazards.schedule": ["Schedule"],
    "fitting.model_files": ["fit_models"],
    "fitting.results": ["Estimate", "Fit"],
    "analysis.twin": ["scenario_from_fit"],
    "scenario.loading": ["load_scenario"],
    "scenario.model": ["Scenario"],
    "fitting.ranking": ["Ranking", "rank"],
    "simulation.run": ["Simulation", "simulate"],
    "study.atlas": ["Atlas", "atlas"],
    "study.limits": ["bias"],
    "study.planning": ["plan"],
    "study.result": ["Study", "load_study"],
    "study.runner": ["run_study"],
}

__all__ = [
    "Analysis",
    "Atlas",
    "CaptureData",
    "Declined",
    "Estimate",
    "Estimator",
    "Fit",
    "InputError",
    "Ranking",
    "Scenario",
    "Schedule",
    "Simulation",
    "Study",
    "Unsettled",
    "analyse",
    "atlas",
    "bias",
    "fit",
    "fit_models",
    "gof",
    "load_scenario",
    "load_study",
    "mortality_chart",
    "plan",
    "rank",
    "read",
    "run_study",
    "save_chart",
    "scenario_from_fit",
    "simulate",
    "write",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("simlab")
    for module, names in _MODULES.items():
        if name in names:
            found = getattr(import_module(f"simlab.{module}"), name)
            public = import_module("simlab.meanings").public
            globals()[name] = found if isinstance(found, type) else public(found)
            return globals()[name]
    raise AttributeError(f"module 'simlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
