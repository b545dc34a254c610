"""Models with several live states: one engine, and the two ways of filling it in."""
