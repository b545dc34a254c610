"""The lessons, and all that the static site and the explorer both draw from."""
