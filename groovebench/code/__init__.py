"""Loading a user's code, and telling whether code has changed."""
