"""One module for each way that a file may lay out its animals."""
