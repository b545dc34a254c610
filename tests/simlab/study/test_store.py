import errno
import json
import shutil

import pytest
from pandas.testing import assert_frame_equal

import simlab
from simlab.fitting.plugins import load_plugins
from simlab.study.saved import store


@pytest.fixture
def run(small, returns, tmp_path):
    def run(replicates=6, scenario=small, **settings):
        defaults = {"estimators": returns, "jobs": 0, "out": tmp_path / "study"}
        return simlab.run_study(scenario, replicates, **defaults | settings)

    return run


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_more_replicates_extend_a_study_and_fewer_lose_none(run):
    folder, seen = run().folder, []
    longer = run(10, progress=lambda *counts: seen.append(counts))
    assert (seen[0], seen[-1]) == ((6, 10), (10, 10))
    assert_frame_equal(longer.estimates(), run(10, out=None).estimates())
    assert (run(3).replicates, simlab.load_study(folder).replicates) == (3, 10)
    assert longer.software[0]["simlab"] == simlab.__version__


def test_ctrl_c_keeps_what_was_done(run, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(20, progress=stop_at(3))
    assert 3 <= simlab.load_study(tmp_path / "study").replicates < 20
    assert_frame_equal(run(20).estimates(), run(20, out=None).estimates())


def test_a_full_disk_leaves_the_folder_sound(run, monkeypatch):
    folder = run().folder

    def fill(table, file, **_):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(store.pq, "write_table", fill)
        with pytest.raises(simlab.InputError, match="No space left"):
            run(12)
    assert simlab.load_study(folder).replicates == 6
    assert_frame_equal(run(12).estimates(), run(12, out=None).estimates())


def test_another_study_is_refused_by_the_key_that_differs(run, small, returns, toy_file, tmp_path):
    run()
    edited = tmp_path / "edited.py"
    edited.write_text(toy_file.read_text().replace("0.05", "0.06"))
    others = {
        "survey.detection is 0.5 there, and 0.3 here": {
            "scenario": small.replace({"survey.detection": 0.3})
        },
        "seed is 1 there, and 2 here": {"seed": 2},
        "when is not set there, and 3 here": {"estimators": returns(when=3)},
        'code of the estimator "returns"': {"estimators": load_plugins([edited])},
    }
    for message, settings in others.items():
        with pytest.raises(simlab.InputError, match=message):
            run(**settings)
    assert run(7, small.replace({"title": "Renamed", "survey.removal": 0})).replicates == 7


def test_a_folder_of_other_things_is_left_alone(run, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(simlab.InputError, match="holds other files"):
        run(out=tmp_path)
    with pytest.raises(simlab.InputError, match="cannot be a study's folder"):
        run(out=tmp_path / "thesis.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_a_damaged_file_is_named_and_a_doubled_one_counts_once(run):
    study = run()
    part = next(study.folder.glob("results/*.parquet"))
    shutil.copy(part, part.with_name("again.parquet"))
    assert_frame_equal(simlab.load_study(study.folder).estimates(), study.estimates())
    part.write_bytes(part.read_bytes()[:100])
    with pytest.raises(simlab.InputError, match=f"{part.name} is damaged"):
        run()


def test_other_software_is_recorded_and_a_newer_format_refused(run, caplog):
    path = run().folder / "study.json"
    stored = json.loads(path.read_text())
    stored["software"][0]["numpy"] = "1.0"
    path.write_text(json.dumps(stored))
    assert len(run(7).software) == 2 and "other versions" in caplog.text
    path.write_text(json.dumps(stored | {"format": 2}))
    with pytest.raises(simlab.InputError, match=r"format = 2.*Upgrade"):
        simlab.load_study(path.parent)


NOTEBOOK = """
import simlab

FITTED = []

def share(data):
    return (data.last > data.first).mean()

class Mine(simlab.Estimator):
    name = "mine"
    scale: float = 1.0

    def fit(self, data):
        FITTED.append(data)
        return simlab.Fit(estimates={"rate": simlab.Estimate(self.scale * share(data))})
"""


def from_notebook(old="", new=""):
    cells = {"__name__": "notebook"}
    exec(NOTEBOOK.replace(old, new), cells)
    return cells["Mine"]


@pytest.mark.parametrize(
    ("old", "new", "part"), [("= 1.0", "= 2.0", "option scale"), ("last >", "last >=", "share")]
)
def test_a_changed_default_or_helper_is_refused(run, old, new, part):
    mine = from_notebook()
    run(estimators=mine)
    with pytest.raises(simlab.InputError, match=f'"mine" has changed, in {part}\\. Use a new'):
        run(8, estimators=from_notebook(old, new))
    assert run(8, estimators=mine).replicates == 8
    assert run(9, estimators=from_notebook("FITTED = []", "FITTED = []  # mine")).replicates == 9


def test_a_folder_from_before_helpers_were_recorded_resumes_and_is_guarded_from_then(run, caplog):
    path = run(estimators=from_notebook()).folder / "study.json"
    stored = json.loads(path.read_text())
    del stored["parts"]
    path.write_text(json.dumps(stored))
    assert run(8, estimators=from_notebook()).replicates == 8 and "no record" in caplog.text
    with pytest.raises(simlab.InputError, match="has changed"):
        run(9, estimators=from_notebook("= 1.0", "= 2.0"))


def test_a_tilde_is_the_home_folder(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    run(out="~/x")
    assert simlab.load_study("~/x").replicates == 6
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_longer_timeout_tries_again_just_the_fits_that_ran_out_of_time(run, returns):
    settings = {"estimators": {"slow": returns(pause=0.3), "quick": returns()}}
    assert run(1, **settings, jobs=1, timeout=0.1).summary()["failed"].tolist() == [1, 0]
    assert run(1, **settings, timeout=0.1).summary()["failed"].tolist() == [1, 0]
    mended = run(2, **settings, timeout=30)
    assert_frame_equal(mended.estimates(), run(2, **settings, out=None).estimates())
    assert_frame_equal(simlab.load_study(mended.folder).estimates(), mended.estimates())
    assert sum(len(store.pq.read_table(p)) for p in mended.folder.glob("results/*")) == 5
