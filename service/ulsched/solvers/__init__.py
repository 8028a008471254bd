"""The scheduling algorithms. Internal."""
