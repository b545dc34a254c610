import re

import pytest

import simlab
from simlab.charts.saving import render
from simlab.charts.states import states_chart


@pytest.fixture(scope="module")
def birds():
    changes = {"survey.occasions": 14, "survey.releases": 300}
    return simlab.simulate(simlab.load_scenario("seabird", changes)).data


def words(fit):
    return re.findall(r">([^<]+)</text>", render(states_chart(fit.tables()), "svg").decode())


def test_the_diagram_shows_each_state_and_move_and_users_text_stays_text(birds):
    data = birds.replace(kinds=("<b>chick", "adult"))
    fit = simlab.fit(data, "multistate-hmm", recruitment=True, skipping=True)
    chances = {
        f"{fit.estimates[name].estimate:.2f}" for name in ("recruitment", "skipping", "return")
    }
    assert {"&lt;b&gt;chick", "adult", "skipping", "Chance of breeding"} | chances <= set(
        words(fit)
    )


def test_one_state_is_a_circle_and_other_estimators_have_none(birds):
    data = birds.replace(sightings=birds.sightings > 0, kinds=["seen"])
    assert "stays 1.00" in words(simlab.fit(data, "multistate-hmm"))
    with pytest.raises(simlab.InputError, match="multistate-hmm"):
        states_chart(simlab.fit(data, "conflated-cjs").tables())
