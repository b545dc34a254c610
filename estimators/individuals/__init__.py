"""Covariates that differ from one animal to the next, fitted by one kernel over the animals."""
