"""The two large models of Koons et al. (2014): the real roe deer, and a twin of the snow geese."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import simlab
from apps.papers.koons_2014.geese import twin
from benchmarks.harness import Finding, main, reference_file, timed

MODELS = {  # as in the paper's appendix 1A
    "use": "cause-specific-hmm",
    "link": "loglog",
    "yearly": {"harvest": np.sin(np.arange(43) / 5).tolist()},
    "mortality": {
        "natural": "~ classes(age, 0, 1) * harvest + after(age, onset - 1)",
        "hunting": "~ classes(age, 0, 1) * harvest",
    },
    "detection": {"formula": "~ classes(age, 2, 3, 4, 5) + bs(year, 3)", "fixed": {"age < 2": 0}},
    "recovery": "~ bs(year, 8)",
    "vary": {"onset": [4, 6, 8, 10, 12, 14, 16]},
}


def run() -> Iterator[Finding]:
    geese = simlab.simulate(twin()).data
    seconds, ranking = timed(lambda: simlab.fit_models(geese, MODELS), repeats=3)
    yield Finding(
        f"{geese.animals:,.0f} geese, {ranking.best.n_parameters:g} parameters: 7 onsets ranked",
        f"{seconds:.1f} s; best {next(iter(ranking.fits))}",
        "under 5 s",
        seconds < 5,
    )
    deer = simlab.read(reference_file("field/roe-deer.txt"), dead={"2": "human"}, age=0)
    model = Path(__file__).parents[2] / "examples" / "roe-deer.toml"
    seconds, ranking = timed(lambda: simlab.fit_models(deer, model))
    yield Finding(
        f"Roe deer, {len(ranking.best.tables()['coefficients'])} coefficients",
        f"{seconds:.2f} s; deviance {ranking.best.deviance:.3f}",
        "under 0.5 s",
        seconds < 0.5,
    )


if __name__ == "__main__":
    main(run)
