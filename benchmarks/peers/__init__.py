"""Races against other tools, on the same data and for the same answer."""
