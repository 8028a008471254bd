"""A schedule, drawn for the terminal or as a plot."""
