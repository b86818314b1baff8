"""Training the tracker's networks, and joining them into its weight files."""
