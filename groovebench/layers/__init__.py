"""The tempo-invariant layers, for use in any network."""
