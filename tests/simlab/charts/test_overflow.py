"""What is drawn, read back from the picture itself."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd

from simlab.charts.bias import limit_chart, parts_chart
from simlab.charts.replicates import distribution_chart
from simlab.charts.saving import render
from simlab.charts.sweeps import sweep_chart


def drawn(chart, kind):
    picture = ElementTree.fromstring(render(chart, "svg"))
    return [mark for mark in picture.iter() if mark.get("aria-roledescription") == kind]


def test_an_estimate_beyond_the_axis_is_an_arrow_and_no_dot():
    table = pd.DataFrame({"estimator": ["in", "over", "under"], "limit": [0.1, 2.0, -1.0]})
    table = table.assign(se=0.01, truth=0.15, estimand="rate", another_question=table["limit"])
    chart = limit_chart(table, values=(0, 0.3))
    assert [len(drawn(chart, kind)) for kind in ("circle", "point")] == [1, 2]
    assert len(drawn(parts_chart(table, values=(-0.3, 0.3)), "point")) == 2


def test_wild_replicates_are_counted_at_the_edge():
    rows = pd.DataFrame({"estimate": [0.1, 0.2, 5, 6, 7], "replicate": range(5), "status": "ok"})
    rows = rows.assign(estimator="e", estimand="rate", truth=0.15, lower=0.0, upper=1.0)
    chart = distribution_chart(rows, values=(0, 0.3))
    assert [len(drawn(chart, kind)) for kind in ("circle", "point", "tick")] == [2, 1, 0]
    assert "3 beyond, and the mean" in [text.text for text in drawn(chart, "text mark")]


def test_of_equal_lines_each_shows_round_the_next():
    biases = {"a": [0, 1, 2], "b": [0, 1, 2], "apart": [3, 3, 1], "c": [0, 1, 2.001]}
    table = pd.DataFrame(biases).melt(var_name="estimator", value_name="bias")
    chart = sweep_chart(table.assign(key=[1, 2, 3] * 4), ["key"])
    assert [float(line.get("stroke-width")) for line in drawn(chart, "line mark")] == [13, 8, 3, 3]


def test_lines_that_only_cross_keep_their_width():
    key = np.arange(100)
    table = pd.DataFrame({"a": key, "b": 5 + 0.9 * key}).melt(
        var_name="estimator", value_name="bias"
    )
    chart = sweep_chart(table.assign(key=np.tile(key, 2)), ["key"])
    assert [float(line.get("stroke-width")) for line in drawn(chart, "line mark")] == [3, 3]
