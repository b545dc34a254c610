"""Box 1: when added mortality weakens selection against ageing, and when it does not."""

from typing import Any

import numpy as np
import pandas as pd

import simlab
from apps.papers.figures import Panel, sheet
from apps.papers.frame import Comparison, Section
from simlab.study.demonstrations import selection_with_and_without

AGES, LATE = np.linspace(0, 20, 81), 10
MATURITY, EARLY = 2.0, 5.0
NATURAL = {"law": "gompertz", "initial": 0.03, "rate": 0.15}
LEVEL = {"law": "constant", "level": 0.1}
RISING = {"law": "gompertz", "initial": 0.03, "rate": 0.2}
CASES = {  # the mortality that is added, and whether more early births make up for it
    "b: the same added at every age": (LEVEL, False),
    "c: more added in old age": (RISING, False),
    "d: as b, with earlier breeding": (LEVEL, True),
}


def section() -> Section:
    panels, ratios = [], []
    for title, (added, made_up) in CASES.items():
        causes = {"natural": NATURAL, "added": added}
        world = simlab.load_scenario("hunting", {"causes": causes, "estimators": None})
        force = selection_with_and_without(world, AGES, MATURITY, raised_until=EARLY)
        was, now = force["alone"], force["made_up" if made_up else "added"]
        ratios.append(float(np.interp(LATE, AGES, now / was)))
        hazards = world.schedule().hazard(AGES, "natural"), world.schedule().hazard(AGES)
        for axis, (old, new) in {"Hazard": hazards, "Force of selection": (was, now)}.items():
            table = pd.DataFrame({"x": AGES, "after": new, "before": old})
            table = table.melt("x", var_name="series", value_name="y")
            style: dict[str, Any] = {"dashed": ["before"], "grey": ["before"], "size": (300, 170)}
            panels.append(Panel(table, "Age in years", axis, title=title, **style))
    return Section(
        title="Box 1: added mortality and the force of selection",
        data="Hamilton's force of selection, computed exactly. The paper's figure is a sketch "
        f"without numbers; ours has a Gompertz hazard and breeding from age {MATURITY:g}.",
        comparisons=[
            Comparison(f"b: selection at age {LATE}, after over before", "1.000", ratios[0]),
            Comparison.of_claim("c: mortality that rises with age weakens it", ratios[1] < 0.999),
            Comparison.of_claim("d: earlier breeding weakens it", ratios[2] < 0.999),
        ],
        figures={"box-1": sheet("Box 1: added mortality and selection", *panels)},
        notes=[
            f"Selection at age {LATE} falls to {ratios[1]:.2f} of what it was in case c, and to "
            f"{ratios[2]:.2f} in case d. Panel a, the prediction that b refutes, is not drawn."
        ],
    )
