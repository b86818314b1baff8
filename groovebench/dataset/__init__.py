"""Plans of clips, their features, and the shards that store them."""
