"""Finished trackers to compare with, one to a file."""
