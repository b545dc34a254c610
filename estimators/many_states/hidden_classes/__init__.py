"""The states of `heterogeneity-hmm`: classes that nobody sees, and emigration."""
