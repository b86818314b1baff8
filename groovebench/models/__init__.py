"""Networks from features to logits, and their checkpoints."""
