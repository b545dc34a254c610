"""Models that sum over births and deaths that nobody saw."""
