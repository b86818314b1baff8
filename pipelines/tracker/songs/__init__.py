"""The songs that the tracker learns from."""
