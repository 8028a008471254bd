"""Fields of any number, and messages of any length."""

import os
import subprocess
import sys

import pytest

from tests.engine.wire import echo
from ulsched.v1.scheduler_pb2 import ScheduleResponse
from ulsched.wire import fields


def test_any_number_is_read_and_written_and_unknown_ones_are_skipped(tmp_path):
    floats = {"double": 0.1, "single": 2.5}
    items = [{f"f{number}": number + 1, **floats} for number in echo.NUMBERS]
    items += [{f"f{number}": -number for number in echo.NUMBERS} | floats]
    # Around the sizes at which a length takes a second byte, and a third.
    items += [{"text": "x" * size, **floats} for size in [*range(100, 130), *range(16360, 16370)]]
    newer = echo.message_class([*echo.NUMBERS, 2, 129, 191])
    given = newer(items=[item | {"f2": 7, "f129": 8, "f191": 9} for item in items])
    environment = {"ULSCHED_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "1"}
    echoed = subprocess.check_output(
        [sys.executable, echo.__file__],
        input=given.SerializeToString(),
        env=os.environ | environment,
    )
    assert echo.Items.FromString(echoed) == echo.Items(items=items)


def test_a_message_with_more_fields_than_slots_is_refused_by_name():
    item = echo.message_class(range(1, fields.SLOTS))().items.add()
    with pytest.raises(ValueError, match="Item: 66 fields, expected under 64"):
        fields._layout_of(item.DESCRIPTOR)


def test_a_repeated_field_of_the_response_needs_a_limit():
    with pytest.raises(ValueError, match=r"ScheduleResponse\.grants: the writer needs a limit"):
        fields.most_bytes(ScheduleResponse.DESCRIPTOR, {})
