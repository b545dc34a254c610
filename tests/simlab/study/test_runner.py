import json
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simlab

ROOT = Path(__file__).parents[3]


def sightings(scenario, replicate):
    return int((simlab.simulate(scenario, replicate=replicate).data.sightings > 0).sum())


def same(one, other):
    assert_frame_equal(one.estimates(), other.estimates(), check_exact=True)
    assert_frame_equal(one.summary(), other.summary(), check_exact=True)


@pytest.fixture
def swept(small, returns):
    """A real likelihood and a plug-in, over a sweep."""
    scenario = small.replace({"sweep": {"survey.detection": [0.4, 0.7]}})
    return {"scenario": scenario, "replicates": 12, "estimators": ["conflated-cjs", returns]}


def test_workers_change_nothing(swept):
    same(simlab.run_study(**swept, jobs=2), simlab.run_study(**swept, jobs=0))


@pytest.fixture
def cluster(tmp_path):
    """The address of a real `dask scheduler` on loopback, and its two `dask worker` processes."""
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    address, started = tmp_path / "scheduler.json", []
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    try:
        for command in (["scheduler", "--port", "0"], worker, worker):
            dask = [sys.executable, "-m", "dask", *command, *loopback, "--scheduler-file", address]
            started.append(subprocess.Popen(dask, env=os.environ | {"PYTHONPATH": str(ROOT)}))
        while not (address.exists() and address.read_text().rstrip().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.05)
        yield json.loads(address.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker_changes_nothing(swept, returns, cluster):
    from distributed import Client

    address, workers = cluster
    swept["estimators"] = ["conflated-cjs", returns(pause=0.05)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)

        def kill_a_busy_worker(done, total):
            if done and workers[0].poll() is None and all(client.processing().values()):
                workers[0].kill()
                workers[0].wait()

        study = simlab.run_study(**swept, scheduler=address, progress=kill_a_busy_worker)
    assert [worker.poll() is None for worker in workers] == [False, True]
    same(study, simlab.run_study(**swept, jobs=0))


SCRIPT = """
import time, simlab

class Slow(simlab.Estimator):
    name = "slow"

    def fit(self, data):
        time.sleep(0.1)
        return simlab.Fit(estimates={"rate": simlab.Estimate((data.last - data.first).mean())})

simlab.run_study("scenario.toml", 30, estimators=Slow, out=OUT, jobs=JOBS)
"""


def test_an_unguarded_script_that_is_killed_goes_on_to_the_same_table(small, tmp_path):
    (tmp_path / "scenario.toml").write_text(small.to_toml())

    def start(out, jobs):
        head = f"import sys; sys.path.insert(0, {str(ROOT)!r}); OUT, JOBS = {out!r}, {jobs}\n"
        (tmp_path / "script.py").write_text(head + SCRIPT)
        return subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path)

    with start("killed", 1) as run:
        while not list(tmp_path.glob("killed/results/*.parquet")):
            assert run.poll() is None
            time.sleep(0.02)
        with pytest.raises(simlab.InputError, match="in use by another run"):
            simlab.run_study(small, 1, estimators="conflated-cjs", out=tmp_path / "killed")
        run.kill()
    assert 0 < simlab.load_study(tmp_path / "killed").replicates < 30
    assert start("killed", 0).wait() == 0

    class Quick(simlab.Estimator):
        name = "slow"

        def fit(self, data):
            return simlab.Fit(estimates={"rate": simlab.Estimate((data.last - data.first).mean())})

    whole = simlab.run_study(small, 30, estimators=Quick, jobs=0)
    same(simlab.load_study(tmp_path / "killed"), whole)


def test_an_estimator_in_trouble_costs_one_row(small, returns, tmp_path, capfd):
    counts = [sightings(small, replicate) for replicate in range(3)]
    assert len(set(counts)) == 3
    troubles = {name: name for name in ("decline", "raise", "hang", "crash")}
    troubles["killed once"] = str(tmp_path / "marker")
    methods = {label: returns(trouble=t, when=counts[1]) for label, t in troubles.items()}
    study = simlab.run_study(small, 3, estimators=methods, jobs=1, timeout=1)

    assert study.summary()["failed"].tolist() == [1, 1, 1, 1, 0]
    problems = study.problems().set_index("estimator")
    assert (problems["replicate"] == 1).all()
    assert problems["note"]["decline"] == "Not these data."
    assert "ZeroDivisionError: division by zero (toys.py, line" in problems["note"]["raise"]
    assert "timeout of 1 seconds" in problems["note"]["hang"]
    assert "exit status 9" in problems["note"]["crash"]
    assert capfd.readouterr().out == ""
    with pytest.raises(ZeroDivisionError):
        study.replay(1, "raise")


def test_any_replicate_can_be_replayed_from_a_folder(swept, returns, tmp_path):
    simlab.run_study(**swept, seed=5, out=tmp_path, jobs=0)
    study = simlab.load_study(tmp_path)
    rows = study.estimates().query("replicate == 7 and point == 1").set_index("estimator")
    assert (rows["survey.detection"] == 0.7).all()
    assert study.replay(7, "conflated-cjs", point=1).rate.se == rows["se"]["conflated-cjs"]
    replayed = study.replay(7, "returns", point=1, plugins=[returns])
    assert replayed.rate.estimate == rows["estimate"]["returns"]
    with pytest.raises(simlab.InputError, match='Did you mean "returns"'):
        study.replay(7, "return")


def test_neighbouring_points_share_their_luck(small, returns):
    scenario = small.replace({"sweep.survey.detection": [0.5, 0.52]})
    rows = simlab.run_study(scenario, 30, estimators=returns, jobs=0).estimates()
    both = rows.pivot_table("estimate", "replicate", "point")
    assert both[0].corr(both[1]) > 0.9 and (both[1] >= both[0]).all()


def test_a_study_runs_until_its_error_is_small_enough(small, returns, tmp_path, caplog):
    settings = {"estimators": returns, "jobs": 0, "mcse": 0.002}
    study = simlab.run_study(small, **settings)
    assert study.summary()["bias_mcse"].item() <= 0.002 and 50 < study.replicates <= 250

    simlab.run_study(small, 260, estimators=returns, jobs=0, out=tmp_path)
    same(simlab.run_study(small, **settings, out=tmp_path), study)
    assert simlab.run_study(small, 60, **settings).replicates == 60
    assert "still above 0.002" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"replicates": 0}, "replicates = 0"),
        ({"replicates": 10**9}, "at most 50,000,000"),
        ({"seed": -1}, "seed = -1"),
        ({"jobs": -1}, "jobs = -1"),
        ({"mcse": float("nan")}, "mcse = nan"),
        ({"mcse": 1e-300}, "mcse = 1e-300"),
        ({"mcse": 0.01, "replicates": 10**12}, "at most 50,000,000"),
        ({"timeout": 0}, "timeout = 0"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"estimators": None}, "no estimator to try"),
        ({"estimators": [len]}, "will not do"),
        ({"estimators": ["conflated-cjs"] * 2}, "same name"),
    ],
)
def test_bad_settings_are_refused_before_any_work(small, returns, tmp_path, settings, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.run_study(small, **{"estimators": returns, "out": tmp_path / "new"} | settings)
    assert not (tmp_path / "new").exists()


def test_a_misspelt_variable_is_refused_before_any_work(small, tmp_path):
    scenario = small.replace({"estimators": [{"use": "conflated-cjs", "detection": "~ agee"}]})
    for start in (simlab.bias, partial(simlab.run_study, out=tmp_path / "new", jobs=0)):
        with pytest.raises(simlab.InputError, match=r'"conflated-cjs" cannot.*mean "age"'):
            start(scenario)
    assert not (tmp_path / "new").exists()
    with pytest.raises(simlab.InputError, match="agee"):
        simlab.bias(scenario.replace({"sweep": {"estimators.1.detection": ["~ age", "~ agee"]}}))


def test_options_that_suit_only_some_points_cost_the_rows_of_the_others(small):
    entry = {"use": "cause-specific-hmm", "mortality": {"hunting": {"law": "constant"}}}
    sweep = {"causes.hunting.recovery": [0, 0.5]}
    study = simlab.run_study(small.replace({"estimators": [entry], "sweep": sweep}), 1, jobs=0)
    assert study.summary()["failed"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("rate", float("nan"), "rate is nan, yet its status is ok"),
        ("rate", float("inf"), "rate is inf"),
        ("Rate", 0.15, 'called "rate", and this fit has "Rate"'),
    ],
)
def test_a_fit_with_no_number_for_the_rate_has_failed_and_says_why(small, key, value, reason):
    class Patchy(simlab.Estimator):
        name = "patchy"

        def fit(self, data):
            odd = (data.sightings > 0).sum() == sightings(small, 1)
            estimate = simlab.Estimate(value if odd else 0.15, 0.1, 0, 1)
            return simlab.Fit(estimates={key if odd else "rate": estimate})

    study = simlab.run_study(small, 2, estimators=Patchy, jobs=0)
    assert study.summary()[["failed", "answers", "intervals"]].values.tolist() == [[1, 1, 1]]
    assert reason in study.problems()["note"].item()


def test_a_law_with_no_single_rate_has_not_failed_but_says_why_there_are_dashes(small):
    study = simlab.run_study(
        small, 1, estimators={"use": "conflated-cjs", "law": "weibull"}, jobs=0
    )
    assert study.summary()["failed"].item() == 0 and "answers" in repr(study)
    assert "no finite rate" in study.problems()["note"].item()


def test_a_study_never_pays_for_the_check_of_misfit(small, monkeypatch):
    asked = []
    monkeypatch.setattr(simlab.Fit, "misfit", property(asked.append))
    study = simlab.run_study(small, 2, estimators="conflated-cjs", jobs=0)
    simlab.bias(small, estimators="conflated-cjs", study=study)
    assert not asked and study.replay(0, "conflated-cjs").misfit is None and len(asked) == 1
