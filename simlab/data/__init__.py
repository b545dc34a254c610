"""Capture data, their summaries, and the tests of fit."""
