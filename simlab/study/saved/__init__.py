"""A study's folder: what the study is of, and its results."""
