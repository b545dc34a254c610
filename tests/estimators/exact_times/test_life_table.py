import numpy as np
import pytest

import simlab
from simlab.testing import check_estimator, check_truth


def test_the_last_sighting_is_the_last_year_of_life():
    sightings = [[1, 0, 1, 0], [1, 0, 0, 0], [1, 1, 1, 1], [0, 1, 1, 0], [1, 1, 0, 0]]
    data = simlab.CaptureData(sightings, age=[0, 0, 0, 0, np.nan])
    fit = simlab.fit(data, "life-table", law="constant")
    table = fit.tables()["life-table"]
    assert table[["alive", "returned"]].to_numpy().tolist() == [[4, 3], [3, 2], [2, 1]]
    assert table["survival"].tolist() == pytest.approx([1, 0.75, 0.5])
    assert fit.estimates["all.level"].estimate == pytest.approx(-np.log(6 / 9))
    assert "1 animals of unknown age are left out" in fit.notes[0]


def test_it_is_right_only_if_no_animal_is_missed():
    one_cause = simlab.load_scenario("hunting", {"causes.hunting": None, "estimators": None})
    check_truth("life-table", one_cause.replace({"survey.detection": 1}))
    with pytest.raises(AssertionError, match="tends to"):
        check_truth("life-table", one_cause)


def test_contract():
    check_estimator("life-table")
