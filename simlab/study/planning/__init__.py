"""How many animals, for how many years? Large-sample theory proposes, and simulation checks."""

from simlab.study.planning.surveys import plan

__all__ = ["plan"]
