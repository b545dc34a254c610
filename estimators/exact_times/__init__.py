"""Models for animals whose fates are all known."""
