"""The plain twin of `kernel.loglik`: one animal, one node and one step at a time, no gradient."""

import numpy as np

from estimators.capture.competing import compete
from estimators.individuals.kernel import Paths, Plan
from estimators.individuals.scales import HAZARD, LOGIT, LOGLOG, ODDS
from simlab.support.arrays import Array


def loglik(
    paths: Paths,
    plan: Plan,
    table: Array,
    factors: Array,
    entry: Array,
    nodes: Array,
    weights: Array,
) -> float:
    total = 0.0
    for path, animals in enumerate(paths.animals):
        steps = [
            _values(plan, table[:, paths.kind[j, path]], factors[:, paths.own[j, path]])
            for j in range(paths.length[path])
        ]
        chance = 0.0
        for frailty, weight in zip(nodes, weights, strict=True):
            beta = np.ones(len(plan.group))
            for values in reversed(steps):
                beta = _step_back(plan, values, frailty, beta)
            chance += weight * entry[:, paths.start[path]] @ beta
        total += animals * np.log(chance)
    return total


def _values(plan: Plan, shared: Array, own: Array) -> Array:
    values = shared * np.append(own, 1.0)[plan.factor]
    for x, y, odds in plan.blends:
        values[x] = (values[x] + values[y] * values[odds]) / (1 + values[odds])
    return values


def _step_back(plan: Plan, values: Array, frailty: float, later: Array) -> Array:
    mortality, flow, end, stray, years, _ = np.split(values, plan.sections)
    hazards = mortality.reshape(plan.group.max() + 1, len(plan.is_frail), -1)
    if plan.scale != HAZARD:  # the chances of the causes must add up to less than 0.95
        chances = {
            ODDS: hazards / (1 + hazards.sum(axis=1, keepdims=True)),
            LOGIT: hazards / (1 + hazards),
            LOGLOG: -np.expm1(-hazards),
        }[plan.scale]
        dying = chances.sum(axis=1, keepdims=True)
        hazards = -np.log1p(-dying) * years * chances / dying
    hazards = hazards * np.where(plan.is_frail, frailty, 1.0)[:, None]
    survival, death, _ = compete(np.ascontiguousarray(hazards[plan.group].swapaxes(0, 1)))
    beta = survival * stray.sum() + (death.T * end.reshape(len(later), -1)).sum(axis=1)
    for (state, to), chance in zip(plan.edges, flow, strict=True):
        beta[state] += survival[state] * chance * later[to]
    return beta
