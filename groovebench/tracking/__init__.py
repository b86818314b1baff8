"""The packaged tracker, for people's own recordings."""
