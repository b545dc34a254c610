"""Histories written as strings of codes: what the codes mean, and writing them."""
