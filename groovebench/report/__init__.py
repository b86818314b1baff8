"""All tables, plots and pages."""
