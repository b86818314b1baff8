"""The decoder that follows the player."""
