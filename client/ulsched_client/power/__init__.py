"""Uplink power control: fractional, or by prices for interference (docs/power.md).

Reports and prices go in; each request's powers and each grant's TPC command come out. Read
`control.py` first. `pricing.py` has the rule.
"""

from ulsched_client.power.control import PowerControl

__all__ = ["PowerControl"]
