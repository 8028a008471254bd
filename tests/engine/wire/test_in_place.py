"""The engine reads a request where the caller has it."""

import ctypes
import mmap

import numpy as np
import pytest

from tests import features as f
from tests.cells import cell, flat_user
from tests.support import checked, run
from ulsched import InvalidRequestError
from ulsched.engine import Engine
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.wire.reader import NUM_BUCKETS

_NO_ACCESS = 0


@pytest.fixture(scope="module")
def engine():
    return Engine()


def before_a_guard_page(data):
    """Reading a byte past its end kills the process."""
    end = -(-len(data) // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = mmap.mmap(-1, end + mmap.PAGESIZE)
    memory[end - len(data) : end] = data
    guard = ctypes.byref(ctypes.c_char.from_buffer(memory), end)
    assert ctypes.CDLL(None).mprotect(guard, mmap.PAGESIZE, _NO_ACCESS) == 0
    return memoryview(memory)[end - len(data) : end]


@pytest.mark.parametrize("last", ["channel", "rb_snr_db", "noise_covariance"])
@pytest.mark.parametrize(("num_rbs", "num_rx"), [(1, 1), (8, 1), (8, 3), (9, 4), (23, 5)])
def test_nothing_is_read_past_the_end(engine, last, num_rbs, num_rx):
    rng = np.random.default_rng(0)
    request = f.plain_cell(rng, 2, num_rbs, num_rx)
    f.covariance(request, rng)
    user = request.users[-1]
    user.num_tx_antennas = 0
    if last == "rb_snr_db":
        user.ClearField("channel")
        user.rb_snr_db[:] = rng.normal(15, 3, num_rbs)
    parts = [pb.ScheduleRequest(cell=request.cell), pb.ScheduleRequest(users=request.users)]
    data = b"".join(part.SerializeToString() for part in parts[:: 1 - 2 * last.startswith("n")])
    response = pb.ScheduleResponse.FromString(engine.schedule(before_a_guard_page(data)))
    assert checked(request, response).grants == run(request).grants


def test_users_whose_rntis_share_a_bucket_are_told_apart():
    rntis = range(5, 5 + 4 * NUM_BUCKETS, NUM_BUCKETS)
    limit = pb.InterferenceLimit(limit_dbm=-100, path_gain_db={r: -110 - r / 500 for r in rntis})
    request = cell(8, [flat_user(rnti, buffer_bytes=20) for rnti in rntis], limits=[limit])
    assert len(run(request).grants) == 4
    request.users.append(flat_user(rntis[1]))
    with pytest.raises(InvalidRequestError, match=r"duplicate of users\[1\]"):
        run(request)
