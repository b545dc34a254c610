"""How far each kernel is from one pass over its data.

A kernel's call is caught during a real fit and repeated on one thread. The pass is NumPy's maximum
of as many bytes as the arrays that the kernel was given, which goes as fast as memory can be read.
A kernel that gets a few numbers and must work out many, as with frailty, is bound to be far off.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import simlab
from benchmarks.harness import Finding, main, timed
from benchmarks.peers._weighed import GOMPERTZ_WITH_MASS, weighed
from benchmarks.peers.multievent import GULLS, MODEL
from estimators.individuals import kernel as by_animal
from estimators.many_states import kernel as many_states
from estimators.one_state import kernel as one_state
from estimators.unknown_ages import adjoint, published_kernel
from estimators.unknown_ages import kernel as unknown_ages


class _Caught(BaseException):
    """Ends a fit at its first call of the kernel, past whatever would report a failed fit."""


def _first_call(module: Any, name: str, fit: Callable[[], object]) -> tuple[Any, ...]:
    with patch.object(module, name, side_effect=_Caught) as stand_in, suppress(_Caught):
        fit()
    return stand_in.call_args_list[0].args


def _bytes(given: Any) -> int:
    return sum(map(_bytes, given)) if isinstance(given, tuple) else getattr(given, "nbytes", 0)


def run() -> Iterator[Finding]:
    def fit_to(world: Any, estimator: Any, **options: Any) -> Callable[[], object]:
        if not isinstance(world, simlab.CaptureData):
            world = simlab.simulate(world).data
        return partial(simlab.fit, world, estimator, **options)

    mass = {"mortality": GOMPERTZ_WITH_MASS}
    herd = simlab.load_scenario("unknown-ages", {"population.covariates.mass": {"effect": 0.2}})
    frail = fit_to(weighed(2000, frailty=0.3), "heterogeneity-hmm", frailty="gamma", **mass)
    gulls = fit_to(simlab.load_scenario(GULLS), MODEL, search="quick")
    long_study = simlab.load_scenario("hunting", {"survey.occasions": 100})
    imputing = fit_to(herd, "bayes-imputation", **mass)
    calls = {
        "One state, 100 occasions": (one_state, "loglik", fit_to(long_study, "cause-specific-hmm")),
        "11 states": (many_states, "loglik", gulls),
        "By animal": (by_animal, "loglik", fit_to(weighed(20_000), "conflated-cjs", **mass)),
        "By animal, with 15 nodes of frailty": (by_animal, "loglik", frail),
        "Unknown ages with mass, gradient": (adjoint, "gradient", imputing),
        "Unknown ages with mass, a draw": (unknown_ages, "logliks", imputing),
        "Published sampler, a sweep": (published_kernel, "run", fit_to(herd, "colchero-clark")),
    }
    for what, (module, name, fit) in calls.items():
        given = _first_call(module, name, fit)
        seconds, _ = timed(partial(getattr(module, name), *given), repeats=21)
        size = _bytes(given)
        if name == "logliks":  # each draw reads the whole tree again
            draws = len(given[-1])
            seconds, size = seconds / draws, _bytes(given[0]) + _bytes(given[1:]) // draws
        elif name == "run":
            seconds /= len(given[-1][1])
        one_pass = timed(np.ones(size // 8).max, repeats=21)[0] - timed(np.ones(1).max, 21)[0]
        measured = (
            f"{seconds / one_pass:,.0f} passes ({1e6 * seconds:,.0f} µs on {size // 1000} kB)"
        )
        yield Finding(what, measured)


if __name__ == "__main__":
    main(run)
