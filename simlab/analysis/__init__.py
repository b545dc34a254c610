"""From a real file to an answer."""
