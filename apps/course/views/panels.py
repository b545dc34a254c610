"""The pictures of a scenario that pages and lessons choose from. This runs in a worker."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import simlab
from apps.course.setups import from_text
from apps.course.views import cohort, estimates, field_studies, truths
from apps.course.views.stage import Rows, Stage, View, axes_of


def view(
    panels: Sequence[str], scenario: str, home: str, seed: int, replicates: Rows | None = None
) -> View:
    """These panels of a scenario, on the axes of `home`. Both are given as TOML.

    `replicates` of the same scenario add the part of the bias that is due to small samples.
    """
    stage = Stage(from_text(scenario), axes_of(home), seed, panels, replicates)
    for name in sorted(panels, key=lambda name: name == "cohort"):  # it needs the others' charts
        PANELS[name](stage)
    return stage.view


def warm_up() -> None:
    """Load the kernels and lay out the first page's charts before anyone waits for them."""
    text = simlab.load_scenario("hunting").to_toml()
    view(("rates", "curves"), text, text, 1)


def _cohort(stage: Stage) -> None:
    """The animals, whose deaths become points on the first chart of mortality or survival."""
    if not any(curves.quantity in cohort.QUANTITIES for curves in stage.curves):
        estimates.curves(stage)
    curves = next(curves for curves in stage.curves if curves.quantity in cohort.QUANTITIES)
    pictures = stage.view.pictures
    pictures[curves.picture] = replace(pictures[curves.picture], animated=True)
    stage.view.cohort = cohort.for_the_browser(stage, curves)


Panels = dict[str, Callable[[Stage], None]]

OF_METHODS: Panels = {
    "verdict": estimates.verdict,
    "rates": estimates.rates,
    "curves": estimates.curves,
    "causes": estimates.causes,
    "survival": estimates.survival,
    "parts": estimates.parts,
    "ranking": estimates.ranking,
    "profile": estimates.profile,
    "studies": field_studies.studies,
}
PANELS: Panels = OF_METHODS | {
    "cohort": _cohort,
    "hazard": truths.hazard,
    "deaths": truths.deaths,
    "lives": truths.lives,
    "sightings": partial(truths.lives, observed=False),
    "individuals": truths.individuals,
    "hazards": truths.hazards,
    "selection": truths.selection,
}
