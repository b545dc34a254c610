import numpy as np
from numpy.testing import assert_array_equal

from simlab import CaptureData
from simlab.data.summary import summarise

DATA = CaptureData(
    [[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0]],
    count=[5, 2, 3, 1],
    removed=[False, True, False, False],
    death=[-1, -1, 3, -1],
    cause=[-1, -1, 0, -1],
    causes=["hunting"],
    age=[0, 0, 1, np.nan],
    covariates={"sex": ["f", "m", "", "f"]},
)


def test_counts():
    summary = summarise(DATA)
    assert list(summary.counts.values()) == [11, 4, 23, 3, 2, 1]
    assert summary.causes == {"hunting": 3}
    assert summary.covariates.iloc[0].tolist() == ["sex", "text", 3, "f (6), m (2)"]


def test_m_array_does_not_release_the_removed():
    expected = [[1, 7, 2, 5, 0, 0], [2, 4, np.nan, 0, 0, 4], [3, 5, np.nan, np.nan, 5, 0]]
    assert_array_equal(summarise(DATA).m_array, expected)


def test_at_risk_counts_known_ages_until_last_known_alive():
    table = summarise(DATA).at_risk
    assert table["at_risk"].tolist() == [7, 10, 8, 5]
    assert table["reported_dead"].tolist() == [0, 0, 3, 0]
    assert table["removed"].tolist() == [0, 2, 0, 0]


def test_with_no_ages_it_counts_time_since_marking():
    assert summarise(DATA.replace(age=np.nan)).at_risk["at_risk"].tolist() == [11, 10, 5, 5]


def test_moves_are_counted_to_the_next_sighting():
    data = CaptureData(
        [[1, 0, 2, 2], [2, 1, 0, 0], [1, 1, 0, 0]],
        count=[5, 2, 1],
        death=[-1, 3, -1],
        cause=[-1, 0, -1],
        removed=[False, False, True],
        causes=["shot"],
        kinds=["north", "south"],
    )
    assert summarise(data).moves.to_numpy().tolist() == [
        ["north", 8, 1, 5, 2, 0],
        ["south", 7, 2, 5, 0, 0],
    ]
