"""Models in which a live animal is in one of several states, seen or hidden."""
