"""A twin of the Soay sheep of Hirta, 1995 to 2005: Siler's law by sex, from age 1. Figure 5."""

from functools import partial

import numpy as np
import pandas as pd

import simlab
from apps.papers.figures import Chart, Panel, sheet
from apps.papers.frame import Comparison, Run, Section, Untestable

# The paper shows its parameters only in a figure. Here `infant` and `initial` are solved to give
# each sex its published life expectancy and age of lowest mortality. The other three are assumed,
# alike in both sexes, and let the oldest of some thousand ewes reach the paper's 16 years.
EWES = {"infant": 1.1573, "decline": 0.6, "level": 0.01, "initial": 0.0098, "rate": 0.35}
RAMS = {"infant": 1.8933, "initial": 0.04225}
SCENARIO = {
    "causes": {"natural": {"law": "siler", **EWES, "recovery": 1.0}},
    "population": {"fertility": 3.0, "founders": 650, "capacity": 650, "males": {"natural": RAMS}},
    "survey": {"occasions": 11, "marked_at_birth": 1.0, "detection": 0.9},
}
_PUBLISHED = {
    ("lowest_mortality_age", "female"): ("5.59", 0.37),
    ("lowest_mortality_age", "male"): ("4.57", 1.33),
    ("life_expectancy", "female"): ("3.43", 0.27),
    ("life_expectancy", "male"): ("1.54", 0.9),
}
_WORDS = {"lowest_mortality_age": "Age of lowest mortality", "life_expectancy": "Expectancy at 1"}
_PAPERS, _CALIBRATED = "colchero-clark", "bayes-imputation"
_ERRORS = "Mean error in age at death", "SD of that error"
_ON_FILE = (-9, 16)
"""1985 and 2010, where 1995 is occasion 1."""


def soay_sheep(run: Run) -> Section:
    twins = run.map(partial(_twin, seed=run.seed, full=run.full), range(run.size(2, 6)))
    scores = pd.concat(score for score, _ in twins)
    ours = scores[scores["method"] == _PAPERS]
    unlike = Untestable(
        "This rests on the parameters that the twin assumes, and on our guess at which records "
        "could be checked."
    )
    priors = Untestable("Few males grow old, so their rate rests on priors that the paper omits.")
    comparisons = [
        *(
            Comparison.of_draws(
                _name(*key),
                figure,
                ours[_name(*key)],
                se=se,
                cause="The twin's truth is the published figure, so this is our sampler's bias.",
            )
            for key, (figure, se) in _PUBLISHED.items()
        ),
        Comparison.of_draws(
            "Discrepancy in the rate", "0.34", ours["Discrepancy in the rate"], cause=priors
        ),
        Comparison.of_draws(_ERRORS[0], "0.94", ours[_ERRORS[0]], cause=unlike),
        Comparison.of_draws(_ERRORS[1], "2.11", ours[_ERRORS[1]], cause=unlike),
    ]
    groups = scores.drop(columns=["records", "incomplete"]).groupby("method", sort=False)
    errors = groups.sem().T.set_axis(["MCSE", "its MCSE"], axis=1)
    both = pd.concat([groups.mean().T, errors], axis=1)[[_PAPERS, "MCSE", _CALIBRATED, "its MCSE"]]
    return Section(
        title="Soay sheep (figure 5)",
        twin=True,
        data=(
            f"{len(twins)} twins of about {ours['records'].mean():,.0f} records past age 1, "
            f"{ours['incomplete'].mean():,.0f} of them incomplete (the paper: 2,577 and 944), "
            "fitted by colchero-clark. The truth is set to the first four figures, so those show "
            "only whether the sampler finds them again."
        ),
        comparisons=comparisons,
        tables={"Beside bayes-imputation": both.rename_axis("").reset_index()},
        figures={"figure-5": _figure(twins[0][1])},
        notes=[
            "The paper could check 648 of its incomplete records against known births and deaths. "
            "We take these to be the animals born since 1985 and dead by 2010, and check the same. "
            "That leaves out long lives, and so raises the mean error of any method."
        ],
    )


def _name(quantity: str, sex: str) -> str:
    return f"{_WORDS[quantity]}, {sex}s"


def _twin(replicate: int, seed: int, full: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row of scores for each method, and the published sampler's curves."""
    simulation = simlab.simulate(simlab.load_scenario(SCENARIO), seed, replicate=replicate)
    data, lives = simulation.data, simulation.lives
    true = lives["age_at_death"].to_numpy()
    on_file = ((lives["birth"] >= _ON_FILE[0]) & (lives["death"] <= _ON_FILE[1])).to_numpy()
    iterations = 55_000 if full else 11_000
    by_sex = {"law": "siler"} | dict.fromkeys(EWES, "~ 0 + sex")
    fits = {
        _PAPERS: simlab.fit(data, _PAPERS, law="siler", by="sex", min_age=1, iterations=iterations),
        _CALIBRATED: simlab.fit(
            data, _CALIBRATED, mortality=by_sex, min_age=1, method="sample" if full else "laplace"
        ),
    }
    rows = []
    for method, fit in fits.items():
        tables, derived = fit.tables(), fit.derived().set_index(["quantity", "group"])["estimate"]
        errors = (tables["lives"]["age_at_death"] - true).dropna()
        incomplete = errors[(np.isnan(data.age) | (data.death < 0))[errors.index]]
        checked = incomplete[on_file[incomplete.index]]
        pairs = tables["discrepancy"].query("group == 'sex=male'").set_index("parameter")
        rows.append(
            {"method": method, "records": len(errors), "incomplete": len(incomplete)}
            | {_name(what, sex): derived[what, f"sex={sex}"] for what, sex in _PUBLISHED}
            | {"Discrepancy in the rate": pairs["discrepancy"].filter(like=".rate").item()}
            | dict(zip(_ERRORS, (checked.mean(), checked.std()), strict=True))
            | {"Mean error, in all incomplete records": incomplete.mean()}
            | {"Share of fits that settled": float(fit.usable)}
        )
    ages, fit = np.arange(1, 13.1, 0.25), fits[_PAPERS]
    curves = (fit.curves(name, ages).assign(quantity=name) for name in ("survival", "hazard"))
    return pd.DataFrame(rows), pd.concat(curves) if replicate == 0 else pd.DataFrame()


def _figure(curves: pd.DataFrame) -> Chart:
    table = curves.rename(columns={"age": "x", "estimate": "y"})
    table["series"] = table["group"].str.removeprefix("sex=").str.capitalize() + "s"
    panels = (
        Panel(rows, "Age", str(name).capitalize(), y_range=(0, 1 if name == "survival" else 2))
        for name, rows in table.groupby("quantity", sort=False)
    )
    return sheet("A twin of the Soay sheep, from age 1, with 95% intervals", *panels)
