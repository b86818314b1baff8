"""Logits to beats: the bar-pointer hidden Markov model."""
