"""What power control by prices wins, and that it is harmless and stable (docs/power.md)."""
