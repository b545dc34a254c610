"""Maximum likelihood: the search, its diagnosis, and intervals."""
