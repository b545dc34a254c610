"""The pages that a class uses together, the mystery, and the atlas."""

import html
import re
from urllib.parse import parse_qsl

import pandas as pd
import pytest

import simlab
from apps.classroom import mystery
from apps.classroom.room import ROOM
from apps.explorer.screens import atlas


@pytest.fixture
def secret():
    yield ROOM.open()
    ROOM.__init__()


def predict(page, choice):
    shown = page("lessons", {"lesson": "hunting"})
    shown.app.radio[0].set_value(choice)
    return shown.run()


def counts(teacher):
    (table,) = (
        one.proto.body for one in teacher.run().app.get("html") if "tally" in one.proto.body
    )
    return [int(count) for count in re.findall(r"<td>(\d+)</td>", table)]


@pytest.mark.parametrize("query", [{}, {"key": ""}, {"key": "é-guess"}])
def test_only_the_teachers_link_opens_the_class_view(page, secret, query):
    shown = page("teacher", query)
    assert shown.headline.startswith("This page is the teacher's.") and not shown.app.button


def test_with_no_class_nothing_is_recorded_and_nobody_is_admitted(page):
    predict(page, 1)
    assert not ROOM.tally("hunting") and not ROOM.admits("")


def test_predictions_tally_up_until_each_student_has_seen_the_answer(page, secret):
    teacher = page("teacher", {"key": secret})
    assert not teacher.app.query_params
    first, _, _ = (predict(page, choice) for choice in (3, 1, 2))
    first.app.radio[0].set_value(1)
    first.run().click("Reveal")
    ROOM.predict(first.app.session_state["student"], "hunting", 3)
    page("lessons", {"lesson": "hunting", "guess": "3"}).click("Reveal")  # a copied address
    assert counts(teacher)[:3] == [2, 1, 0] and "The answer" not in teacher.texts("tally")[0]
    assert "The answer" in teacher.set("toggle", "Show the answer", True).texts("tally")[0]
    assert teacher.click("Forget every answer").headline.startswith("No predictions yet.")


def test_each_students_own_estimate_is_in_the_pile_once(page, secret):
    ROOM.new_round("tidy")
    students = [page("fieldwork").click("Run my field study").run() for _ in range(2)]
    own = [float(re.search(r"finds (\S+),", one.headline)[1].replace("−", "-")) for one in students]
    pile = pd.DataFrame(ROOM.studies()).query("estimator == 'life-table'")
    assert pile["estimate"].tolist() == pytest.approx(own, abs=5e-4)
    assert pile["estimate"].nunique() == 2
    teacher = page("teacher", {"key": secret}).set("segmented_control", "View", "studies")
    assert teacher.headline.startswith("2 field studies") and teacher.charts == 1
    assert f"{pile['estimate'].mean():.3f}" in teacher.headline
    ended = ROOM.round
    teacher.click("New round")
    ROOM.hand_in(ended, 0, pile.to_dict("records"))
    assert not ROOM.studies() and students[0].run().widget("button", "Run my field study")


def test_a_mystery_keeps_its_truth_until_the_diagnosis(page):
    shown = page("mystery")
    seed = shown.app.session_state["game"].seed
    truth = mystery.solution(seed)
    sent = " ".join(str(element.proto) for element in shown.app.main if element.proto)
    assert str(seed) not in sent and mystery.SUSPECTS[truth.suspect].sign not in sent
    assert not shown.app.query_params and shown.widget("button", "See the population").disabled
    shown.set("radio", "Your diagnosis", truth.suspect)
    shown.set("slider", "The true rate of ageing in adults", round(truth.rate, 2))
    assert f"is {truth.rate:.3f}," in shown.click("See the population").headline
    assert len(shown.texts("right")) == 2 and "1 of 1" in shown.texts("plain")[0]
    assert shown.click("Another mystery").app.session_state["game"].seed != seed


def test_a_cell_of_the_atlas_opens_its_scenario_with_its_method(page, monkeypatch):
    monkeypatch.setattr(atlas, "threats", lambda: ["tidy", "transients"])
    bodies = "".join(one.proto.body for one in page("atlas").app.get("html"))
    links = re.findall(r'<a href="\./\?(.*?)".*?>(.*?)</a>', bodies)
    cell = simlab.atlas("transients", jobs=0).table().iloc[1]
    address, words = links[6]
    assert len(links) == 10 and f"{abs(cell['bias']):.3f}</b> {cell['coverage']:.0%}" in words
    limits = page("explore", dict(parse_qsl(html.unescape(address)))).click("Download").app.code
    assert "bias transients" in limits[-1].value and "conflated-cjs" in limits[-1].value
