"""Sets the fields that only an NR request has."""

import reprlib
from typing import Any

from ulsched.builder.fields import put
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

#: The field of `Coreset` for each keyword.
CORESET_FIELDS = {"coreset_id": "id", "slot": "slot", "num_candidates": "num_candidates"}


def set_radio(cell: pb.Cell, radio: Any) -> None:
    name = radio.strip().lower() if isinstance(radio, str) else None
    if name == "nr":
        cell.nr.SetInParent()
    elif name != "lte" and radio is not None:
        raise InvalidRequestError(f"radio: {reprlib.repr(radio)}, expected lte or nr")


def require_nr(cell: pb.Cell, **keywords: Any) -> None:
    for name, value in keywords.items():
        if value is not None and not cell.HasField("nr"):
            raise InvalidRequestError(f"{name}: only for NR, expected with radio=nr")


def put_nr(request: pb.ScheduleRequest, **keywords: Any) -> None:
    """Sets fields of the cell's `nr` and of the CORESET. None leaves a field unset."""
    require_nr(request.cell, **keywords)
    for name, value in keywords.items():
        if name in CORESET_FIELDS:
            put(request.control_channel.coreset, "coreset.", **{CORESET_FIELDS[name]: value})
        else:
            put(request.cell.nr, "", **{name: value})
