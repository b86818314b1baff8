"""The public data sets: Groove, songs and annotated recordings, and their downloads."""
