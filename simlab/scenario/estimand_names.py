"""The names of what a study can score. `study/estimands.py` works each out."""

import re

from simlab.hazards.schedule import DERIVED, QUANTITIES
from simlab.support.errors import suggest

SINGLE = ("rate", *DERIVED, "curve_error", "predictive_loss", "age_at_death")
AT_AGE = re.compile(r"(\w+)@(\d{1,2}(?:\.\d+)?)")
"""A curve's value at one age, as in hazard@10."""


def check_estimands(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError('name at least one, as in ["rate"].')
    for name in names:
        at_age = AT_AGE.fullmatch(name)
        if name not in SINGLE and (at_age[1] if at_age else name) not in QUANTITIES:
            choices = [*SINGLE, *QUANTITIES, "hazard@10"]
            raise ValueError(f'"{name}" is no estimand. {suggest(name, choices)}')
    return tuple(dict.fromkeys(names))
