"""Calls that a notebook user might make: accepted where they are plain, and else explained."""

import pickle
import types

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simlab
from simlab.support.calls import explained

SMALL = {"survey.occasions": 8, "survey.releases": 60, "estimators": [{"use": "conflated-cjs"}]}


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("notebook"), simlab.load_scenario("hunting", SMALL)
    simulation = simlab.simulate(scenario)
    simlab.write(simulation, folder / "data.csv")
    study = simlab.run_study(scenario, 2.0, jobs=0, out=folder / "study")
    data, fit = simulation.data, simlab.fit(simulation.data, "conflated-cjs")
    return types.SimpleNamespace(**locals())


def test_data_may_be_a_simulation_a_fit_a_file_or_a_frame(mine):
    for data in (
        mine.simulation,
        mine.fit,
        mine.folder / "data.csv",
        str(mine.folder / "data.csv"),
    ):
        assert simlab.fit(data, "conflated-cjs").loglik == pytest.approx(mine.fit.loglik)
    assert simlab.fit(estimator="conflated-cjs", data=mine.simulation).loglik == mine.fit.loglik
    frame = pd.DataFrame({"ch": ["1101", "1010", "0111", "1100", "0110", "1111"] * 9})
    assert repr(simlab.gof(frame)) == repr(simlab.gof(simlab.read(frame)))


def test_a_scenario_may_be_a_name_a_dictionary_or_what_was_made_of_one(mine):
    assert simlab.simulate("hunting").scenario == simlab.load_scenario("hunting")
    for scenario in (mine.scenario.to_dict(), mine.simulation, mine.study):
        assert (simlab.simulate(scenario).data.sightings == mine.data.sightings).all()


def test_a_study_may_be_its_folder_and_an_estimator_a_fit(mine):
    by_folder = simlab.bias(mine.scenario, study=str(mine.folder / "study"))
    assert_frame_equal(by_folder, simlab.bias(mine.scenario, study=mine.study, estimators=None))
    assert simlab.bias(mine.scenario, estimators=mine.fit)["limit"].equals(by_folder["limit"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: simlab.simulate(m.data), r"is of type CaptureData. Give a Scenario \(from"),
        (lambda m: simlab.simulate(m.scenario, replicates=3), 'Did you mean "replicate"'),
        (lambda m: simlab.gof(None), "data is None. Give a CaptureData"),
        (lambda m: simlab.write("new.csv", m.data), "data is 'new.csv'. Give a CaptureData"),
        (lambda m: simlab.fit(m.data), "None will not do as an estimator"),
        (lambda m: simlab.fit(m.data, "life-table", {}), r"as fit\(data, estimator, option=…\)"),
        (lambda m: simlab.bias(m.scenario, progress=True), "progress is True. Give a function"),
        (lambda m: m.study.replay(0), "missing a required argument: 'estimator'"),
        (lambda m: simlab.Scenario("hunting"), "Scenario: get one from simlab.load_scenario"),
        (lambda m: simlab.Study(m.folder), "Study: get one from simlab.run_study or"),
        (lambda m: simlab.Fit({"rate": 0.1}), r"Call it as Fit\(estimates=…"),
        (lambda m: simlab.CaptureData([[1, 0]], ages=0), 'Did you mean "age"'),
        (lambda m: simlab.Fit(estimates=0.1), "estimates is 0.1. Give a dictionary"),
        (lambda m: type(m.fit.method)("gompertz"), r"name each option, as in ConflatedCJS\(\w+=…"),
        (lambda m: simlab.mortality_chart(m.fit.table()), r"curves must be .* Give fit.curves\(\)"),
        (lambda m: simlab.save_chart(m.fit, m.folder / "a.png"), "Give one Altair chart"),
        (lambda m: simlab.save_chart(m.study.charts(), m.folder / "a.png"), "Give one Altair"),
    ],
)
def test_what_is_not_plain_is_explained(mine, call, message):
    with pytest.raises(simlab.InputError, match=message) as raised:
        call(mine)
    assert isinstance(raised.value, TypeError)


def test_a_fit_may_have_none_for_its_notes():
    fit = simlab.Fit(estimates={"rate": 0.1}, notes=None)
    assert (fit.rate.estimate, fit.notes) == (0.1, ())


def test_true_curves_can_be_drawn_alone(mine):
    truth = mine.scenario.schedule().curves("hazard", [1, 5])
    (drawn,) = simlab.mortality_chart(truth).to_dict()["datasets"].values()
    assert [row["estimate"] for row in drawn] == pytest.approx(truth["value"].tolist(), rel=1e-3)


def test_an_unknown_test_of_fit_lists_the_others(mine):
    with pytest.raises(KeyError, match=r'Did you mean "2\.CT"'):
        simlab.gof(mine.data)["2.ct"]


def test_a_bug_is_not_blamed_on_sound_arguments():
    @explained
    def first(values: list[int], *, default: float | None = None):
        return values.first

    with pytest.raises(AttributeError):
        first([1], default=2)
    with pytest.raises(
        simlab.InputError, match=r"list of str\. Give a list in which each is a whole"
    ):
        first(["1"])


def test_public_functions_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(simlab.simulate)) is simlab.simulate
