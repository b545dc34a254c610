"""Tests for authors of estimators: a contract check, and Hypothesis strategies with known truth.

@given(scenarios())
def test_mine_finds_the_truth(scenario):
    check_truth(Mine(), scenario)
"""

from simlab.meanings import public
from simlab.simulation import expected
from simlab.testing import checks
from simlab.testing.strategies import capture_data, scenarios

__all__ = ["capture_data", "check_estimator", "check_truth", "expected_data", "scenarios"]

check_estimator = public(checks.check_estimator)
check_truth = public(checks.check_truth)
expected_data = public(expected.expected_data)
for _function in (check_estimator, check_truth, expected_data):
    _function.__module__ = __name__  # where pickle must look for it
