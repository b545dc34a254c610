from itertools import combinations

import pytest

from simlab.charts.colour_vision import APART, difference
from simlab.charts.theme import colours


def test_olive_and_vermilion_are_one_colour_to_some_and_blue_and_vermilion_to_none():
    assert difference("#999933", "#D55E00") < APART < difference("#0072B2", "#D55E00")


@pytest.mark.parametrize("first", ["conflated-cjs", "HMM, recovery known", "Extra deaths"])
def test_labels_of_a_users_own_get_colours_that_everyone_tells_apart(first):
    for number in range(20):
        chosen = colours([first, f"mine {number}", f"yours {number}"]).values()
        assert min(difference(*pair) for pair in combinations(chosen, 2)) >= APART
