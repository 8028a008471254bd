"""A scheduler for the multi-user uplink of LTE and 5G NR.

The names in `__all__` and the contract in `ulsched.v1` are the public API. The rest is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ulsched.errors import InvalidRequestError

if TYPE_CHECKING:
    from ulsched.builder import build_request
    from ulsched.checker import check
    from ulsched.in_process import schedule
    from ulsched.radio.lte.link import mcs_thresholds_db
    from ulsched.radio.nr.link import nr_mcs_thresholds_db

__all__ = [
    "InvalidRequestError",
    "build_request",
    "check",
    "mcs_thresholds_db",
    "nr_mcs_thresholds_db",
    "schedule",
]

# Loaded on first use, so that a client never pays for Numba.
_HOMES = {
    "build_request": "builder",
    "check": "checker",
    "mcs_thresholds_db": "radio.lte.link",
    "nr_mcs_thresholds_db": "radio.nr.link",
    "schedule": "in_process",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ulsched' has no attribute {name!r}")
    return getattr(import_module(f"ulsched.{_HOMES[name]}"), name)
