"""The time and memory that simlab's own commands take."""
