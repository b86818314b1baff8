"""What every step needs and none owns: errors, files, text, workers."""
