import numpy as np
import pytest
from scipy.stats import kstest

import simlab
from benchmarks.accuracy.calibration import LIMITS, calibrate
from simlab.testing import check_estimator

NAME = "bayes-imputation"


@pytest.fixture(scope="module")
def simulation():
    males = {"population.males.natural.initial": 0.06, "survey.detection": 0.5}
    return simlab.simulate(simlab.load_scenario("unknown-ages", males))


@pytest.fixture(scope="module")
def by_sex(simulation):
    return simlab.fit(simulation.data, NAME, mortality={"law": "gompertz", "initial": "~ sex"})


def test_ranks_are_uniform_and_lives_are_covered():
    table = calibrate(40, chains=4, draws=100)
    for name in LIMITS:
        assert kstest(table[name], "uniform").pvalue > 0.01 / len(LIMITS), name
    assert table["lives"].mean() == pytest.approx(0.95, abs=4 * table["lives"].sem())


@pytest.mark.parametrize(
    "changes",
    [{}, {"survey.release_age": [1, 3], "survey.removal": 0.1, "survey.skipped": 4}],
)
def test_on_known_ages_it_is_the_cause_specific_hmm(changes):
    data = simlab.simulate(simlab.load_scenario("hunting", changes)).data
    likelihood = simlab.fit(data, "cause-specific-hmm", recovery=0.5)
    flat = {
        name: {"lower": 1e-100, "upper": 1e100} for name in ("natural.initial", "hunting.level")
    }
    flat |= {"rate": {"mean": 0, "sd": 1e3}, "detection": {"lower": 1e-15, "upper": 1 - 1e-15}}
    mode = simlab.fit(data, NAME, recovery=0.5, priors=flat, method="laplace")
    assert mode.loglik == pytest.approx(likelihood.loglik, abs=1e-5)
    assert mode.table().iloc[:, 1:].to_numpy() == pytest.approx(
        likelihood.table().iloc[:, 1:].to_numpy(), rel=1e-3
    )
    rate = simlab.fit(data, NAME, recovery=0.5).rate
    assert rate.estimate == pytest.approx(likelihood.rate.estimate, abs=0.2 * rate.se)


def test_it_finds_the_truth_by_sex(by_sex):
    truth = {"rate": 0.2, "detection": 0.5, "marking": 0.2, "recovery.natural": 0.1, "growth": 0}
    truth |= {"natural.initial(sex=female)": 0.02, "natural.initial(sex=male)": 0.06}
    assert by_sex.status == "ok"
    for name, value in truth.items():
        estimate = by_sex.estimates[name]
        assert estimate.estimate == pytest.approx(value, abs=4 * estimate.se), name


def test_its_tables(by_sex, simulation):
    tables = by_sex.tables()
    assert by_sex.draws()["rate"].shape == (8, 250)
    assert tables["draws"]["rate"].median() == by_sex.rate.estimate
    assert tables["diagnostics"]["r_hat"].max() <= 1.01
    # With weak priors and much data, both criteria are AIC, and count the parameters.
    assert tables["criteria"]["value"].tolist() == pytest.approx([by_sex.aic] * 2, abs=1.5)
    assert tables["criteria"]["effective_parameters"].tolist() == pytest.approx([7, 7], abs=1)
    assert tables["discrepancy"]["calibrated"].min() > 0.99
    prior = tables["priors"].set_index("parameter").loc["rate"]
    assert prior["prior_lower"] < 0 and prior["overlap"] < 0.1
    lives, known = tables["lives"], ~np.isnan(simulation.data.age)
    assert lives["birth"][known].tolist() == simulation.lives["birth"][known].tolist()


def test_a_firm_prior_is_followed_and_a_default_one_that_weighs_is_named(simulation):
    few = simulation.data.select(np.arange(0, len(simulation.data.count), 100))
    firm = simlab.fit(few, NAME, priors={"rate": {"mean": -0.05, "sd": 1e-3}}, method="laplace")
    assert firm.rate.estimate == pytest.approx(-0.05, abs=1e-3)
    (note,) = (note for note in firm.notes if "default prior" in note)
    assert "marking" in note and "rate" not in note


def test_lives_that_may_never_end_have_no_upper_limit(simulation):
    falling = {"law": "gompertz", "initial": 0.2, "rate": -0.5}
    lives = simlab.fit(simulation.data, NAME, mortality=falling, method="laplace").tables()["lives"]
    at_large = simulation.data.last == simulation.data.occasions - 1
    assert np.isinf(lives["death_upper"][at_large]).all()
    assert np.isfinite(lives["death_upper"][simulation.data.death >= 0]).all()


def test_too_few_draws_are_warned_of(simulation):
    fit = simlab.fit(simulation.data, NAME, chains=2, draws=20)
    assert "Raise `draws`" in fit.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"rat": {"mean": 0, "sd": 1}}}, 'Did you mean "rate"'),
        ({"priors": {"rate": {"mean": 0}}}, "lower and upper"),
        ({"priors": {"detection": {"mean": 0.5, "sd": 1}}}, "range is limited"),
        ({"priors": {"detection": {"lower": 0, "upper": 1}}}, "strictly between"),
        ({"min_age": 0.5}, "multiple of the interval"),
        ({"max_age": 0.5}, "at least 1 at marking"),
        ({"onset": [1, 2]}, "takes one age"),
        ({"detection": "~ first"}, "every age known"),
        ({"detection": 1}, "impossible"),
    ],
)
def test_bad_options(simulation, options, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.fit(simulation.data, NAME, **options)


def test_contract(simulation):
    check_estimator(NAME, simulation.data)


def test_bastas_example_by_sex_and_weight(shared):
    data = simlab.read(shared / "simulated/basta-example.csv")
    law = {"law": "gompertz", "initial": "~ sex", "rate": "~ sex", "formula": "~ weight"}
    fit = simlab.fit(data, NAME, mortality=law, draws=150)
    assert fit.status == "ok" and fit.diagnostics()["r_hat"].max() <= 1.01
    basta = {  # the fit that BaSTA 2.0.2 ships as bastaCMRout
        "natural.rate(sex=Female)": 0.1317,
        "natural.rate(sex=Male)": 0.1858,
        "natural[weight]": 0.3702,
        "detection": 0.6109,
    }
    for name, value in basta.items():
        assert fit.estimates[name].lower < value < fit.estimates[name].upper, name


def test_the_dormice_from_the_command_line(cli, shared):
    command = ("fit", shared / "field/dormouse-basta.csv", "-e", NAME, "--table", "diagnostics")
    outcome = cli(*command, "--json")
    assert outcome.json["status"] == "ok"
    assert max(row["r_hat"] for row in outcome.json["diagnostics"]) <= 1.01
    assert "225 animals of unknown age are used" in outcome.err
    assert "Posterior medians from 8 × 250 draws" in cli(*command).out


@pytest.mark.parametrize("method", ["sample", "laplace"])
def test_a_widened_chance_stays_below_one(method):
    small = {"population.capacity": 60, "population.founders": 60, "survey.detection": 0.97}
    data = simlab.simulate(simlab.load_scenario("unknown-ages", small)).data
    fit = simlab.fit(data, "bayes-imputation", method=method, draws=50)
    before, after = (each.estimates["detection"] for each in (fit, fit.widened(100)))
    assert after.estimate == pytest.approx(before.estimate, abs=1e-4)
    assert before.upper < after.upper < 1 < before.estimate + 10 * (before.upper - before.estimate)
    assert fit.widened(4).rate.se == pytest.approx(2 * fit.rate.se)
