"""How often a right model is told that the data contradict it."""

from collections.abc import Iterator
from typing import Any

import simlab
from benchmarks.harness import Finding, main

_SURVEYS = 200
_RIGHT: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "hunting": ("cause-specific-hmm", {}, {}),
    "no-senescence": ("cause-specific-hmm", {"survey.releases": 30}, {}),
    "bathtub": ("cause-specific-hmm", {}, {"law": "siler"}),
    "emigration": ("heterogeneity-hmm", {}, {"classes": {"emigration": 2}, "search": "quick"}),
}


def run() -> Iterator[Finding]:
    for name, (estimator, changes, options) in _RIGHT.items():
        scenario = simlab.load_scenario(name, changes)
        surveys = (simlab.simulate(scenario, replicate=n).data for n in range(_SURVEYS))
        share = sum(bool(simlab.fit(d, estimator, **options).misfit) for d in surveys) / _SURVEYS
        what = f"A misfit reported of the right model, {name}"
        yield Finding(what, f"{share:.1%} of {_SURVEYS} surveys", "6% at most", share <= 0.06)


if __name__ == "__main__":
    main(run)
