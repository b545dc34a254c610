"""Random years and cohorts, against marked 1.3.0 and against Laplace's formula written out."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit

import simlab

AGEING = "~ I(age == 0) + after(age, 1)"


@pytest.mark.parametrize(
    ("file", "mortality", "detection", "deviance", "log_sds"),
    [
        (
            "states/year-effects-sim.csv",
            "~ 1",
            "~ (1 | year)",
            5062.8805,
            {"detection": (-0.559, 0.265)},
        ),
        ("field/dipper.inp", "~ (1|year)", "~ 1", 666.6990, {"all": (-2.119, 1.55)}),
        (
            "states/roe-deer-live.csv",
            f"{AGEING} + (1 | year)",
            "~ (1 | year)",
            3007.7803,
            {"all": (-1.429, 0.597), "detection": (-1.516, 0.419)},
        ),
    ],
)
def test_random_years_as_in_marked(shared, file, mortality, detection, deviance, log_sds):
    data = simlab.read(shared / file, **({"groups": 2} if "dipper" in file else {}))
    fit = simlab.fit(data, "conflated-cjs", link="logit", mortality=mortality, detection=detection)
    assert fit.status == "ok" and fit.deviance == pytest.approx(deviance, abs=2e-3)
    for name, (log_sd, se) in log_sds.items():
        sd = fit.estimates[f"{name}.year_sd"]
        assert np.log(sd.estimate) == pytest.approx(log_sd, abs=0.005)
        assert sd.se / sd.estimate == pytest.approx(se, rel=0.02)
    if AGEING in mortality:
        assert [fit.rate.estimate, fit.rate.se] == pytest.approx([0.16216, 0.03355], abs=2e-4)


def one_year_each(deaths, released=40):
    """Each year's newborns are followed for one year, and their fate is certain: binomial data."""
    years = np.arange(len(deaths))
    marked = np.eye(len(deaths), len(deaths) + 1, dtype=int)
    return simlab.CaptureData(
        np.vstack([marked, marked + np.roll(marked, 1, axis=1)]),
        count=np.append(deaths, released - np.array(deaths)),
        removed=np.repeat([False, True], len(deaths)),
        death=np.append(years + 1, years * 0 - 1),
        cause=np.repeat([0, -1], len(deaths)),
        causes=["natural"],
        age=0,
    )


def laplace_deviance(deaths, mean, sd, released=40):
    total = 0.0
    for dead in deaths:

        def loss(z, dead=dead):
            chance = expit(mean + sd * z)
            return z**2 / 2 - dead * np.log(chance) - (released - dead) * np.log1p(-chance)

        mode = minimize_scalar(loss, bounds=(-6, 6), options={"xatol": 1e-9})
        chance = expit(mean + sd * mode.x)
        total += 2 * mode.fun + np.log1p(sd**2 * released * chance * (1 - chance))
    return total


DEATHS = [2, 14, 5, 9, 22, 3, 7, 1]


@pytest.mark.parametrize("by", ["year", "cohort"])
@pytest.mark.parametrize("name", ["known-fate", "heterogeneity-hmm"])
def test_the_fit_is_the_maximum_of_laplaces_formula(name, by):
    certain = {} if name == "known-fate" else {"detection": 1, "recovery": 1}
    fit = simlab.fit(one_year_each(DEATHS), name, link="logit", mortality=f"~ (1|{by})", **certain)
    best = minimize(lambda x: laplace_deviance(DEATHS, *x), [-1, 1], method="Nelder-Mead")
    sd = fit.estimates[f"natural.{by}_sd"]
    assert fit.deviance == pytest.approx(best.fun, abs=1e-3) and fit.n_parameters == 2
    mean = logit(fit.estimates["natural"].estimate)
    assert [mean, sd.estimate] == pytest.approx(best.x, abs=0.01)
    for limit in (sd.lower, sd.upper):
        there = minimize_scalar(lambda x, s=limit: laplace_deviance(DEATHS, x, s), bounds=(-4, 1))
        assert there.fun - best.fun == pytest.approx(3.84, abs=0.05)


def test_curves_are_of_a_typical_year_unless_one_is_named():
    fit = simlab.fit(one_year_each(DEATHS), "known-fate", link="logit", mortality="~ (1 | year)")
    by_year = fit.tables()["values"].set_index("where")["estimate"]
    typical, fifth = (fit.curves("mortality", [0], at)["estimate"][0] for at in ({}, {"year": 5}))
    assert typical == pytest.approx(fit.estimates["natural"].estimate)
    assert fifth == pytest.approx(by_year["year=5"]) and typical < fifth < 22 / 40


@pytest.mark.parametrize(("link", "unit"), [("logit", 1), ("identity", 0.16)])
def test_years_that_are_alike_have_an_sd_of_0_which_still_counts(link, unit):
    data, options = one_year_each([8, 9, 8, 7, 8, 8]), {"link": link}
    plain = simlab.fit(data, "known-fate", mortality="~ 1", **options)
    fit = simlab.fit(data, "known-fate", mortality="~ (1 | year)", **options)
    sd = fit.estimates["natural.year_sd"]
    assert fit.status == "boundary" and "natural.year_sd is at 0" in fit.notes[0]
    assert (sd.estimate, sd.lower) == (0, 0) and 0.1 < sd.upper / unit < 0.6
    assert fit.aic == pytest.approx(plain.aic + 2)
    assert simlab.rank({"random": fit, "plain": plain}).best is plain


@pytest.mark.parametrize(
    ("name", "formula", "message"),
    [
        ("known-fate", "~ (1 | id)", r"the random effects are \(1 \| year\) and"),
        ("known-fate", "~ (age | year)", "the random effects are"),
        ("known-fate", "~ age:(1 | year)", "a random effect stands alone"),
        ("known-fate", "~ log((1 | year))", "a random effect stands alone"),
        ("bayes-imputation", "~ (1 | year)", "bayes-imputation takes no random effects"),
    ],
)
def test_refusals(name, formula, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit(one_year_each(DEATHS), name, mortality=formula)
