"""Priors, a sampler, and the summaries of its draws."""
