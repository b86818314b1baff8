"""Predictions, and the scores that they earn."""
