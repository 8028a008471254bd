"""From channels to the metric of a candidate. Internal."""
