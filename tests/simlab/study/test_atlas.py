import json
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import simlab
from simlab.charts.saving import render
from simlab.study.atlas import CURE, USUAL, threats

CJS = {"estimators": "conflated-cjs", "jobs": 0}


def cells(*arguments, **settings):
    return simlab.atlas(*arguments, **CJS | settings).table().set_index("estimator")


def test_every_built_in_threat_has_a_source_and_names_a_cure_or_why_there_is_none():
    control, *others = map(simlab.load_scenario, threats())
    assert control.threat.kind == "None" and len(others) >= 14
    for scenario in others:
        labels = [entry.name for entry in scenario.estimators]
        assert scenario.source and (scenario.threat.cure in labels or scenario.threat.needs)


def test_worn_marks_invent_ageing_and_the_cure_takes_it_away():
    usual, cured = cells("worn-marks").to_dict("records")
    assert usual["truth"] == 0 and pd.isna(usual["relative_bias"])
    assert usual["bias"] == simlab.bias("worn-marks", parts=False)["bias"][0] > 0.05
    assert (cured["bias"], cured["coverage"]) == pytest.approx((0, 0.95), abs=1e-4)


def test_a_calculated_cell_is_what_simulation_finds():
    row = ("lost-marks", {"survey.occasions": 10, "survey.releases": 300, "threat.cure": None})
    theory, found = (cells(*row, replicates=n).iloc[0] for n in (None, 40))
    assert (theory["replicates"], found["replicates"]) == (0, 40) and 0.1 < theory["coverage"] < 0.9
    for measure in ("bias", "coverage"):
        assert theory[measure] == pytest.approx(found[measure], abs=3 * found[f"{measure}_mcse"])


def test_years_drawn_anew_are_simulated_so_that_narrow_intervals_show():
    changes = {"survey.occasions": 8, "causes.natural.year_sd": 1, "survey.releases": 1000}
    cell = cells("bad-years", changes | {"threat.cure": None}).iloc[0]
    assert cell["source"] == "simulated surveys" and cell["coverage"] < 0.8


PLUG_IN = """
import simlab

class Fussy(simlab.Estimator):
    name = "=fussy<b>"
    needs_whole_histories = property(lambda self: False)

    def fit(self, data):
        raise simlab.Declined("Not these data.")
"""


def test_the_command_takes_a_plug_in_and_saves_picture_and_data(cli):
    Path("fussy.py").write_text(PLUG_IN)
    command = ("atlas", "tidy", "wrong-ages", "--plugin", "fussy.py", "--jobs", 0, "--out", "a/b")
    outcome = cli(*command)
    assert all(words in outcome.out for words in ("no answer", "no cure", "none needed"))
    assert "Not these data." in outcome.err
    saved = json.loads(Path("a/b/atlas.json").read_text())
    assert [cell["estimator"] for cell in saved] == [*USUAL, "=fussy<b>", CURE] * 2
    assert saved[4]["bias"] is None and saved[-1]["scenario"] == "wrong-ages"
    assert pd.read_csv("a/b/atlas.csv")["estimator"][4] == "'=fussy<b>"
    assert Path("a/b/atlas.png").read_bytes().startswith(b"\x89PNG")
    assert "exists already" in cli(*command).err


def test_the_chart_words_each_cell_and_knows_its_scenario():
    found = simlab.atlas(["tidy", "tidy", "worn-marks"], **CJS)
    chart = found.chart()
    texts = list(ElementTree.fromstring(render(chart, "svg")).itertext())
    assert {"Nothing is wrong 2", "Marks wear out (true rate 0)", "wear known"} < set(texts)
    assert f"{found.table()['bias'][4]:+.3f}" in texts and texts.count("none needed") == 2
    assert chart.data["scenario"].tolist() == found.table()["scenario"].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "at least one"),
        (("hunting", {"threat.cure": "HMM"}), 'threat.cure = "HMM"'),
        (("tidy", {"sweep.survey.detection": [0.3, 0.5]}), "no sweep"),
        (("tidy", {"causes.natural": {"law": "weibull", "shape": 2, "scale": 9}}), "has a rate"),
    ],
)
def test_what_cannot_be_a_row_is_refused(arguments, message):
    with pytest.raises(simlab.InputError, match=message):
        simlab.atlas(*arguments)
