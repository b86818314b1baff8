"""Predictions, scores, intervals and result records."""
