"""The commands study, bias and plan."""

from pathlib import Path

import pandas as pd
import pytest

SMALL = ("hunting", "--set", "survey.occasions=10", "--set", 'estimators=[{use="conflated-cjs"}]')
NOISY = """
import simlab
print("loading")

class Noisy(simlab.Estimator):
    name = "=noisy"

    def fit(self, data):
        print("fitting")
        raise simlab.Declined("Not today.")
"""


def test_study_prints_saves_and_replays(cli):
    Path("noisy.py").write_text(NOISY)
    command = ("study", *SMALL, "--plugin", "noisy.py", "--jobs", 0)
    outcome = cli(*command, "--replicates", 3, "--out", "saved", "--json", "--plot", "dots.svg")
    assert "cover" in Path("dots.svg").read_text(encoding="utf-8")
    good, bad = outcome.json
    required = "estimator estimand truth replicates failed mean bias bias_mcse empirical_se"
    assert set(good) >= {*required.split(), "model_se", "coverage"}
    assert (good["failed"], bad["failed"], bad["mean"]) == (0, 3, None)
    assert "=noisy: 3 failed" in outcome.err and "Not today." in outcome.err
    assert Path("saved/report.html").is_file()

    estimates = pd.read_csv("saved/estimates.csv")
    assert estimates["estimator"][1] == "'=noisy"
    replayed = cli(*command, "--replay", 2, "--json").json[0]
    assert replayed["rate"]["estimate"] == pytest.approx(estimates["estimate"][4], rel=1e-12)

    printed = cli("study", "saved/scenario.toml", *command[6:], "--replicates", 3, "--out", "saved")
    assert f"{good['mean']:.4f}" in printed.out and f"({good['bias_mcse']:.4f})" in printed.out
    assert "samples" in cli("bias", *SMALL, "--plugin", "noisy.py", "--study", "saved").out


def test_bias_sweeps_and_plots(cli):
    sweeps = (
        "--sweep",
        "frailty.variance=.1,.5",
        "--sweep",
        "frailty.distribution=gamma,lognormal",
    )
    rows = cli("bias", *SMALL, *sweeps, "--json", "--plot", "map.svg").json
    assert [row["frailty.variance"] for row in rows] == [0.1, 0.1, 0.5, 0.5]
    assert rows[0]["limit"] > rows[2]["limit"] and rows[0]["se"] > 0
    assert "lognormal" in Path("map.svg").read_text(encoding="utf-8")


def test_plan_prints_its_warning(cli):
    outcome = cli("plan", *SMALL, "--se", 0.01, "--occasions", "10,20")
    assert outcome.status == 0 and "pointless" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("study", "hunting", "--replicates", 0), "replicates = 0"),
        (("study", "hunting", "--sweep", "survey.detection"), "key=a,b,c"),
        (("study", "hunting", "--set", "survey.releases=1000000000"), "past the limit"),
        (("bias", "hunting", "--sweep", "survey.detection=0.5,2"), "survey.detection = 2"),
        (("bias", "hunting", "--study", "absent"), "cannot be read"),
        (("bias", "hunting", "--plot", "chart.doc"), ".png"),
        (("plan", "hunting", "--occasions", "ten"), "whole numbers"),
        (("plan", "hunting", "--se", "1e-300"), "se = 1e-300"),
        (("bias", "hunting", "--animals", 10**12), "from 1 to 20,000,000"),
        (("bias", "hunting", "--set", "a." * 900 + "b=1"), "more than 20 deep"),
        (("bias", "hunting", "--set", f"title={'[' * 90}{']' * 90}"), "more than 20 deep"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_a_tilde_is_the_home_folder_in_every_option(cli, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    assert cli("simulate", *SMALL, "--out=~/data.csv", "--lives=~/lives.csv").status == 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["data.csv", "home", "lives.csv"]


def test_a_scenario_saved_from_a_windows_console_can_be_read(cli, monkeypatch):
    Path("mine.toml").write_text(
        cli("scenarios", "hunting").out + "# Péron – φ\n", encoding="utf-8"
    )
    with Path("copy.toml").open("w", encoding="cp1252") as console, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", console)
        cli("scenarios", "mine.toml")
    assert Path("copy.toml").read_text("utf-8") == Path("mine.toml").read_text("utf-8")
