"""The public functions, over which the commands are thin shells."""
