"""A table of text, and what its columns hold: numbers, dates, fates, and the part each plays."""
