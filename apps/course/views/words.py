"""Results as plain sentences."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from apps.course.glossary import brief
from simlab import Scenario
from simlab.charts.theme import estimand_in_words

_CENSORING = "Censoring the reported dead"
_NEGLIGIBLE = 0.005
"""A relative error that rounds to nothing."""
_INVISIBLE = 5e-4
"""A figure that is shown as 0.000."""


def is_right(row: Mapping[Any, Any]) -> bool:
    """A sampled limit has noise of its own, and is not blamed for it."""
    return abs(row["bias"]) < max(
        _NEGLIGIBLE * abs(row["truth"]), 2 * row["limit_mcse"], _INVISIBLE
    )


def is_twin(scenario: Scenario) -> bool:
    """Whether its values were fitted to data, and so are nobody's truth."""
    return scenario.source.startswith("A fit of ")


def verdict(row: Mapping[Any, Any], scenario: Scenario) -> str:
    """What one row of `simlab.bias` says."""
    name, truth, limit = short(row["estimator"]), row["truth"], row["limit"]
    if math.isnan(limit) and row["status"] == "not-identified":
        return f"{name} cannot tell: many different answers fit these data equally well."
    if math.isnan(limit):
        return f"{name} gives no answer here."
    if math.isnan(truth):
        return f"{name} finds {figure(limit)}; the true law has no such figure."
    right = is_right(row)
    if is_twin(scenario) and right:
        return (
            f"{name} gives back the {figure(truth)} that was put into this twin, which says "
            "nothing of the real animals."
        )
    if is_twin(scenario):
        found = f"{figure(limit)} in place of {figure(truth)}"
        return f"If the fitted model were right, {name} would find {found}."
    nearly = "" if row["exact"] else ", as near as one sample can tell"
    if row["estimand"] != "rate":
        what = estimand_in_words(row["estimand"]).lower()
        if right:
            return f"{name} finds the true {what}, {figure(truth)}{nearly}."
        return f"{name} puts {what} at {figure(limit)}. The truth is {figure(truth)}."
    if right:
        found = "finds the true rate of ageing" if truth else "rightly finds no ageing"
        return f"{name} {found}{nearly}."
    subject = _blind_spots(row["estimator"], scenario) or name
    if truth <= 0:
        return f"{subject} gives a rate of {figure(limit)} where the truth is {figure(truth)}."
    about = "" if row["exact"] else "about "
    if limit > truth:
        return f"{subject} overstates the ageing by {about}{percent(limit / truth - 1)}."
    if limit <= -_INVISIBLE:
        return f"{subject} hides all the ageing: the animals seem to improve with age."
    if limit < _INVISIBLE:
        return f"{subject} hides all the ageing."
    still = " still" if subject == _CENSORING else ""
    return f"{subject}{still} hides {about}{percent(1 - limit / truth)} of the ageing."


def _blind_spots(label: str, scenario: Scenario) -> str | None:
    """What a standard estimator leaves out of this world, if nothing else can be at fault."""
    entry = next(entry for entry in scenario.estimators if entry.name == label)
    target = scenario.causes[scenario.target]
    plain = target.law == "gompertz" and not (target.onset or scenario.population or entry.options)
    if not plain or entry.use not in ("conflated-cjs", "right-censoring"):
        return None
    others = any(
        cause.values.get("level", 1) or cause.values.get("initial")
        for name, cause in scenario.causes.items()
        if name != scenario.target
    )
    present = {
        "the cause of death": others and entry.use == "conflated-cjs",
        "frailty": scenario.frailty.variance or len(set(scenario.frailty.multipliers)) > 1,
    } | dict.fromkeys(scenario.complications(), True)
    ignored = listed([name for name, there in present.items() if there])
    if entry.use == "right-censoring" and others:
        return _CENSORING + (f" and ignoring {ignored}" if ignored else "")
    return f"Ignoring {ignored}" if ignored else None


def short(label: str) -> str:
    """A label for a sentence: in plain words, and in quotes if it is a phrase."""
    name = brief(label)
    return f"“{name}”" if " " in name else name


def figure(value: float) -> str:
    return (f"{value:z.3f}" if abs(value) < 2 else f"{value:.3g}").replace("-", "−")


def percent(share: float) -> str:
    """Never rounded to all or to nothing."""
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return "under 1%" if 1e-9 < share <= 0.005 else f"{share:z,.0%}".replace("-", "−")


def signed_figure(value: float) -> str:
    return f"{value:+z.3f}".replace("-", "−")


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
