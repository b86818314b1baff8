"""Finding where a finished tracker fails, by varying one thing at a time."""
