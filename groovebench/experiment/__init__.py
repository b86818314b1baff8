"""The steps of an experiment: render, train and evaluate."""
