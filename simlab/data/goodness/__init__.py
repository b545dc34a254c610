"""Tests of fit that need no fitted model: tables of counts, and what their failures point to."""

from simlab.data.goodness.battery import Goodness, gof

__all__ = ["Goodness", "gof"]
