"""A multi-cell uplink emulator that calls the scheduler as an eNB would (docs/emulator.md)."""
