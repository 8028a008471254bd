"""Seeded requests of the kinds that the tests, the benchmarks and the load generator use."""

from ulsched_client.scenarios.families import FAMILIES, generate

__all__ = ["FAMILIES", "generate"]
