import numpy as np

from simlab import CaptureData
from simlab.charts.lexis import data_chart
from simlab.data.summary import summarise

DATA = CaptureData(
    [[1, 0, 1, 0], [0, 1, 1, 1]],
    count=[900, 100],
    age=[2, 0],
    death=[3, -1],
    cause=[0, -1],
    causes=["shot"],
    times=[2001, 2002, 2003, 2005],
)


def tables(data):
    """The events of the lives, and the bars."""
    lexis, bars = data_chart(data).hconcat
    return lexis.layer[-1].data, bars.data


def test_lives_are_a_fair_sample_and_age_a_year_in_a_year():
    lives = tables(DATA)[0].groupby("life")
    assert (lives["event"].last() == "reported dead").mean() == 0.9
    born = lives.apply(lambda life: np.ptp(life["time"] - life["age"]))
    assert np.allclose(born, 0)
    assert np.allclose(lives["age"].first()[:135], 2, atol=0.3)


def test_the_bars_are_the_animals_at_risk():
    assert tables(DATA)[1]["animals"].tolist() == summarise(DATA).at_risk["at_risk"].tolist()
    apart = tables(DATA.replace(age=[2, np.nan]))[1].groupby("known")["animals"].max()
    assert apart.tolist() == [900, 100]
