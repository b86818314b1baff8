"""The steps of an experiment: prepare, train, predict, and draw figures."""
