"""Helpers that hold no statistics: errors, arrays, settings, safe files."""
