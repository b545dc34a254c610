"""`analyse` on populations as untidy as real ones, beside the default fit: bias and coverage.

Each population is surveyed 200 times. An analysis that gives no rate counts as failed.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import simlab
from benchmarks.harness import Finding, main

SURVEYS = 200
_PLAIN = {"survey": {"occasions": 16, "releases": 100, "detection": 0.5}}
_MAMMAL = {"law": "gompertz", "young": [0.5, 0.2], "initial": 0.08, "rate": 0.15}

POPULATIONS: dict[str, Any] = {
    "short-lived": "untidy-songbird",
    "long-lived, late recruitment": "untidy-seabird",
    "hunted": "untidy-deer",
    "transients": {
        "causes": {"natural": _MAMMAL},
        "survey": _PLAIN["survey"] | {"release_age": [0, 2, 3, 5], "transients": 0.3},
    },
    "trap response": _PLAIN
    | {"causes": {"natural": _MAMMAL}, "detection": {"just_seen": 1.5, "age_slope": -0.08}},
    "no ageing": _PLAIN
    | {
        "causes": {"natural": _MAMMAL | {"initial": 0.15, "rate": 0.0, "year_sd": 0.3}},
        "detection": {"year_sd": 0.5, "just_seen": 0.7},
    },
}


class Analysed(simlab.Estimator):
    """The whole analysis, as if it were one estimator."""

    name = "analyse"

    def fit(self, data: simlab.CaptureData) -> simlab.Fit:
        return simlab.Fit(estimates={"rate": simlab.analyse(data).rate})


def judge(name: str, surveys: int = SURVEYS, seed: int = 1, jobs: int | None = None) -> Finding:
    methods: list[Any] = [Analysed, "cause-specific-hmm"]
    study = simlab.run_study(POPULATIONS[name], surveys, seed=seed, estimators=methods, jobs=jobs)
    ours, default = study.summary().to_dict("records")
    estimates = study.estimates().query("estimator == 'analyse'")
    found = (estimates["lower"] > 0).mean()
    met = abs(ours["bias"]) < ours["empirical_se"] / 3 and ours["coverage"] >= 0.92
    goal = "bias under SD / 3; coverage 92%"
    if not ours["truth"]:
        met, goal = met and found <= 0.05, f"{goal}; ageing in 5% at most"
    measured = f"{_score(ours)}; ageing found in {found:.1%}. Default fit: {_score(default)}"
    return Finding(f"analyse, {name} (true rate {ours['truth']:g})", measured, goal, met)


def _score(row: Mapping[Any, Any]) -> str:
    failed = f", {row['failed']} failed" * bool(row["failed"])
    spread = f"bias {row['bias']:+.4f}, SD {row['empirical_se']:.4f}"
    return f"{spread}, covers {row['coverage']:.1%}{failed}"


def run() -> Iterator[Finding]:
    return map(judge, POPULATIONS)


if __name__ == "__main__":
    main(run)
