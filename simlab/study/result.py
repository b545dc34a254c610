"""A finished or saved study."""

import os
from dataclasses import dataclass
from typing import Any

from simlab.fitting.estimator import fit
from simlab.fitting.plugins import as_plugins
from simlab.fitting.results import Fit
from simlab.scenario.loading import scenario_estimators
from simlab.scenario.model import Scenario
from simlab.simulation.run import simulate
from simlab.study.design import Design, Plugins, check_count
from simlab.study.saved.manifest import Manifest, difference
from simlab.study.saved.store import Store
from simlab.study.tables import Results, check_point
from simlab.support.calls import explained
from simlab.support.errors import InputError, suggest
from simlab.support.safe_files import as_path


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Study(Results):
    """Every estimate of a Monte Carlo study. Get one from `run_study` or `load_study`."""

    _design: Design | None = None

    def replay(
        self, replicate: int, estimator: str, *, point: int = 0, plugins: Plugins = ()
    ) -> Fit:
        """Repeat one fit in this process, where its `data` and any error can be looked at.

        Args:
            replicate, estimator, point: As in `estimates()`.
            plugins: For a study from a folder, the classes of estimators that are not installed.
        """
        check_count("replicate", replicate, least=0)
        estimator = getattr(estimator, "name", estimator)
        scenario = self._grid[check_point(point, len(self._grid))][1]
        if self._design is not None:
            methods = self._design.points[point].estimators
        else:
            entries = [entry for entry in scenario.estimators if entry.name == estimator]
            chosen = scenario.model_copy(update={"estimators": entries})
            methods = scenario_estimators(chosen, as_plugins(plugins))
        if estimator not in methods:
            labels = [entry.name for entry in scenario.estimators]
            raise InputError(f'This study has no "{estimator}". {suggest(estimator, labels)}')
        return fit(simulate(scenario, self.seed, replicate=replicate).data, methods[estimator])

    def charts(self, estimand: str | None = None, *, point: int = 0) -> dict[str, Any]:
        """The Altair charts that suit this study, by name. Default: of its first estimand.

        Those that show single replicates are of one `point` of the sweep.
        """
        from simlab.study.report import charts

        return charts(self, estimand, point)

    def report(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write one HTML page, with tables and charts, that opens offline."""
        from simlab.study.report import write_report

        write_report(self, path, overwrite=overwrite)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """All the results in a study's folder, finished or not. Loading one never runs code."""
    folder = as_path(folder)
    folder = folder.parent if folder.name == "study.json" and folder.is_file() else folder
    manifest = Manifest.read(folder)
    rows = Store(folder).read()
    if rows.empty:
        raise InputError(f"{folder} holds no results yet. Run the study again to add some.")
    return Study(manifest, rows, folder)


def check_same_scenario(study: Study, scenario: Scenario) -> None:
    if clash := difference(study.scenario, scenario):
        raise InputError(
            f"{study.folder or 'The study'} is of a different scenario: {clash}. Give the same "
            "scenario and settings as the study had."
        )
