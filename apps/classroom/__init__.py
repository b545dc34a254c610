"""A class at work: assignments and their marking, a mystery to diagnose, and pooled answers."""
