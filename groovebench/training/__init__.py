"""The one trainer that all models and tracks share."""
