"""The states of `multistate-hmm`: sites, breeding states and marks, each with a name."""
