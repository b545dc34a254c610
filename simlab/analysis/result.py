"""A finished analysis."""

import os
from dataclasses import dataclass
from typing import Any

from simlab.analysis.findings import Findings
from simlab.support.calls import explained


@explained
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Findings):
    """The answer to "do these animals age?", and the work behind it. Get one from `analyse`."""

    def charts(self) -> dict[str, Any]:
        """The report's Altair charts, by name."""
        from simlab.analysis.report.page import charts

        return charts(self)

    def report(self, *, title: str = "Your data") -> str:
        """The whole report, as the text of one HTML page that opens offline. `save` writes it."""
        from simlab.analysis.report.page import report

        return report(self, title)

    def save(
        self, folder: str | os.PathLike[str], *, title: str = "Your data", overwrite: bool = False
    ) -> list[str]:
        """Write report.html, model.toml, twin.toml and the tables as CSV. Returns their names."""
        from simlab.analysis.report.folder import save

        return save(self, folder, title, overwrite)
