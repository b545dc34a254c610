import json
import re
from xml.etree import ElementTree

import pytest

import simlab
from simlab.charts.bias import limit_chart, parts_chart, plan_chart
from simlab.charts.saving import render, save_chart
from simlab.charts.theme import colours

ODD = "</script><b>'\"&"


@pytest.fixture(scope="module")
def study():
    sweep = {"survey.detection": [0.4, 0.8], "frailty.distribution": ["gamma", "lognormal"]}
    changes = {"survey.occasions": 8, "sweep": sweep, "title": ODD, "estimands": ["rate", "hazard"]}
    scenario = simlab.load_scenario("hunting", changes)
    return simlab.run_study(scenario, 3, estimators={ODD: "conflated-cjs"}, jobs=0)


def texts(chart):
    return set(ElementTree.fromstring(render(chart, "svg")).itertext())


def test_every_chart_draws_and_shows_a_label_as_it_was_typed(study):
    charts = study.charts() | study.charts("hazard")
    names = {"sweep", "heat-map", "nested-loop", "distribution", "lollipop", "zip", "curve"}
    assert set(charts) == names
    settings = {"estimators": {ODD: "conflated-cjs"}}
    limits = simlab.bias("hunting", **settings)
    plan = simlab.plan("hunting", occasions=[10, 12], **settings)
    for chart in (*charts.values(), limit_chart(limits), parts_chart(limits), plan_chart(plan)):
        assert ODD in texts(chart)


def test_the_report_needs_no_internet_and_text_stays_text(study, tmp_path):
    study.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "</script><b>" not in page and not re.search(r"<(script|link)[^<>]* (src|href)=", page)
    specs = re.findall(r'<script type="application/json">(.*?)</script>', page)
    assert len(specs) == 7
    assert all(repr(ODD) in repr(json.loads(spec)) for spec in specs)


def test_a_chart_is_saved_by_its_suffix_and_replaces_nothing(study, tmp_path):
    chart = study.charts()["distribution"]
    save_chart(chart, tmp_path / "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    for name, message in (("chart.png", "exists already"), ("chart.pdf", ".png, .svg or .html")):
        with pytest.raises(simlab.InputError, match=message):
            save_chart(chart, tmp_path / name)


def test_colours_are_stable_and_distinct():
    many = colours(["conflated-cjs", *"abcdefgh"])
    assert len(set(many.values())) == 9
    assert many["conflated-cjs"] == colours(["conflated-cjs"])["conflated-cjs"]
    assert colours(["mine", "right-censoring"])["mine"] == colours(["mine"])["mine"]
