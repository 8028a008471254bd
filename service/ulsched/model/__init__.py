"""A problem and its schedule as plain data. Internal."""
