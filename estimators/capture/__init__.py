"""What every family of model shares: records, strata, causes of death, the tally."""
