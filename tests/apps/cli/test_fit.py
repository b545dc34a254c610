"""`simulate`, `fit` and the two listings, as a newcomer meets them."""

from pathlib import Path

import pandas as pd
import pytest

import simlab
from simlab.charts.theme import colours

SMALL = ("--set", "survey.occasions=10")


@pytest.fixture
def simulated(cli):
    assert cli("simulate", "hunting", *SMALL, "--seed", 3, "-o", "data.csv").status == 0
    return simlab.simulate(simlab.load_scenario("hunting", {"survey.occasions": 10}), 3)


def test_a_simulated_file_gives_the_fit_of_the_simulated_data(cli, simulated):
    printed = cli("fit", "data.csv", "-e", "cause-specific-hmm", "--set", "recovery=.5", "--json")
    fit = simlab.fit(simulated.data, "cause-specific-hmm", recovery=0.5)
    assert printed.json["rate"] == pytest.approx(vars(fit.rate))
    assert (printed.json["status"], printed.json["n_parameters"]) == ("ok", 4)


def test_no_file_is_replaced_unasked_and_the_lives_come_on_request(cli, simulated):
    before = Path("data.csv").read_bytes()
    again = ("simulate", "hunting", *SMALL, "-o", "data.csv", "--lives", "lives.csv")
    refused = cli(*again)
    assert refused.status == 2 and "--force" in refused.err
    assert Path("data.csv").read_bytes() == before and not Path("lives.csv").exists()
    assert cli(*again, "--force").status == 0
    assert len(pd.read_csv("lives.csv")) == 1800 and Path("data.csv").read_bytes() != before


def test_the_seed_reaches_a_sampler_unless_it_has_its_own(cli, simulated):
    command = ("fit", "data.csv", "-e", "bayes-imputation", "--set", "draws=20", "--json")
    first, second = (cli(*command, "--seed", seed).json["rate"] for seed in (1, 2))
    assert first != second == cli(*command, "--seed", 1, "--set", "seed=2").json["rate"]


def test_many_values_of_detection_do_not_crowd_out_recovery(cli, simulated):
    model = ("-e", "cause-specific-hmm", "--set", "detection=~ C(year) + C(age)")
    printed = cli("fit", "data.csv", *model).out
    assert "5 more of detection" in printed and "recovery.hunting" in printed


def test_a_fit_is_drawn_in_the_colour_of_its_estimator(cli, simulated):
    assert cli("fit", "data.csv", "-e", "right-censoring", "--plot", "fit.svg").status == 0
    assert colours(["right-censoring"])["right-censoring"] in Path("fit.svg").read_text("utf-8")


def test_a_model_file_is_ranked_and_plotted(cli, simulated):
    Path("laws.toml").write_text('use = "conflated-cjs"\nvary.law = ["constant", "gompertz"]')
    more = ("--table", "survival", "--table", "derived", "--profile", "detection")
    done = cli("fit", "data.csv", "--model", "laws.toml", "--plot", "fit.svg", *more)
    assert done.status == 0
    for words in ("ranked by AICc", "law=gompertz", "Importance", "life_expectancy", "Profile"):
        assert words in done.out
    assert "Averaged over models" in Path("fit.svg").read_text(encoding="utf-8")


def test_c_hat_widens_every_interval_and_gives_one_error_for_one_rate(cli, simulated):
    command = ["fit", "data.csv", "-e", "conflated-cjs", "--json", "--profile", "rate"]
    for name in ("hazard", "derived", "coefficients", "values"):
        command += ["--table", name]
    plain, wide = cli(*command).json, cli(*command, "--c-hat", 4).json
    assert wide["rate"]["se"] == pytest.approx(2 * plain["rate"]["se"])
    assert wide["rate"] == wide["estimates"]["rate"] == wide["averaged_rate"]
    assert wide["rate"]["se"] == wide["models"][0]["rate_se"] == wide["profile"][0]["se"]
    for name in ("hazard", "derived", "coefficients", "values", "profile"):
        before, after = plain[name][0], wide[name][0]
        assert after["se"] == pytest.approx(2 * before["se"], rel=1e-3)
        widths = [row["upper"] - row["lower"] for row in (before, after)]
        assert widths[1] == pytest.approx(2 * widths[0], rel=0.1)


def test_a_misfit_is_printed_first_and_points_to_the_analysis(cli, simulated):
    lines = cli("fit", "data.csv", "-e", "conflated-cjs", "--set", "detection=0.9").out
    assert lines.startswith("The data contradict this model.")
    assert lines.index("simlab analyse") < lines.index("Rate of senescence")


def test_only_the_table_that_is_asked_for_is_made(cli, simulated):
    command = ("fit", "data.csv", "-e", "known-fate", "--set", "cox=~ log(0)", "--table")
    assert cli(*command, "kaplan-meier").status == 0
    assert "cox:" in cli(*command, "cox").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "data.csv"], "--estimator"),
        (["fit", "absent.csv", "-e", "conflated-cjs"], "absent.csv"),
        (["fit", "data.csv", "-e", "cjs"], "conflated-cjs"),
        (["fit", "data.csv", "-e", "conflated-cjs", "--set", "law"], "key=value"),
        (["fit", "data.csv", "-e", "conflated-cjs", "--plot", "fit.doc"], ".png"),
        (["fit", "data.csv", "-e", "conflated-cjs", "--table", "hazrd", "--json"], '"hazard"'),
        (["fit", "data.csv", "-e", "conflated-cjs", "--bootstrap", 10**12], "to 100,000"),
        (["fit", "data.csv", "-e", "conflated-cjs", "--check", 10**12], "to 100,000"),
        (["simulate", "hunting", "-o", "new.csv", "--set", "survey.detection=2"], "detection = 2"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, simulated, arguments, words):
    refused = cli(*arguments)
    assert (refused.status, refused.out, refused.err.count("Error:")) == (2, "", 1)
    assert words in refused.err


def test_a_printed_scenario_is_the_scenario(cli):
    assert "hunting" in [row["name"] for row in cli("scenarios", "--json").json]
    Path("mine.toml").write_text(cli("scenarios", "emigration").out, encoding="utf-8")
    assert simlab.load_scenario("mine.toml") == simlab.load_scenario("emigration")


def test_every_estimator_describes_each_of_its_options(cli):
    names = [row["name"] for row in cli("estimators", "--json").json]
    assert len(names) >= 8
    for name in names:
        options = cli("estimators", name, "--json").json["options"]
        assert [key for key, text in options.items() if not text.partition(" (default")[0]] == []
