"""Networks from features to logits, one to a file, and their checkpoints."""
