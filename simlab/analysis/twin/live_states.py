"""States the live states of a multistate fit as a scenario's `[states]`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from simlab.analysis.twin.fitted import Fitted
from simlab.analysis.twin.main_effects import Effects, by_age


def live_states(
    fitted: Fitted, effects: Mapping[str, Effects], causes: Mapping[str, str], notes: list[str]
) -> dict[str, Any]:
    """A table for each state. `causes` gives each fitted cause's name in the scenario."""
    marked, seen_as = fitted.cells["marked"], fitted.cells["seen_as"]
    animals = marked.groupby("state", sort=False)["weight"].sum()
    shares = np.diff([0, *(animals / animals.sum()).cumsum().round(6)]).round(6)
    names = {str(state): str(state).replace(".", "_") for state in animals.index}
    ages = marked.pivot_table("weight", "age", "state", "sum")
    alike = np.outer(ages.sum(axis=1), ages.sum()) / animals.sum()
    if np.abs(ages - alike).to_numpy().sum() > 0.2 * animals.sum():
        notes.append("The twin deals the states at marking alike to all ages; the fit does not.")

    def of_state(quantity: str, state: str) -> float | None:
        effect = effects[quantity].factors.get("state") if quantity in effects else None
        return None if effect is None else effect.get(state)

    tables = {}
    for (state, name), share in zip(names.items(), shares, strict=True):
        table: dict[str, Any] = {"share": float(share), "mortality": {}, "recovery": {}}
        moves = fitted.cells["moves"].query("state == @state and to != @state")
        table["moves"] = {names[str(to)]: _by_age(rows) for to, rows in moves.groupby("to")}
        for cause, called in causes.items():
            if effect := of_state(f"mortality.{cause}", state):
                table["mortality"][called] = min(float(np.exp(effect)), 1000.0)
            if effect := of_state(f"recovery.{cause}", state):
                table["recovery"][called] = expit(effects[f"recovery.{cause}"].level + effect)
        kinds = seen_as[seen_as["state"] == state]
        if kinds.empty:
            table["detection"] = 0.0
        elif (effect := of_state("detection", state)) is not None:
            table["detection"] = expit(effects["detection"].level + effect)
        table |= _doubts(kinds, state, names)
        tables[name] = {key: value for key, value in table.items() if value != {}}
    return tables


def _by_age(moves: pd.DataFrame) -> float | list[float]:
    """Averaged over all else, and rounded down so that a state's moves never add up to over 1."""
    weight, age = moves["weight"].to_numpy() + 1e-9, np.floor(moves["age"].to_numpy() + 1e-9)
    sums = pd.DataFrame({"moved": moves["value"].to_numpy() * weight, "all": weight}).groupby(age)
    chances = by_age(np.floor(1e6 * sums["moved"].sum() / sums["all"].sum() + 1e-4) / 1e6)
    return chances if len(chances) > 1 else chances[0]


def _doubts(kinds: pd.DataFrame, state: str, names: Mapping[str, str]) -> dict[str, Any]:
    """The sightings that are recorded as another state, or as none."""
    chances = kinds.groupby("to")["value"].mean()
    if len(chances) < 2:
        return {}
    others = chances.drop(state if state in chances else chances.idxmax())
    mistaken = {names[str(kind)]: chance for kind, chance in others.items() if kind in names}
    return {"mistaken": mistaken, "uncertain": float(others.sum() - sum(mistaken.values()))}
