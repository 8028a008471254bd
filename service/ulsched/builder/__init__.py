"""Requests from NumPy arrays and plain Python values."""

from ulsched.builder.request import build_request

__all__ = ["build_request"]
