"""The steps joined into whole experiments: DVC stages, the demo and `bench`."""
