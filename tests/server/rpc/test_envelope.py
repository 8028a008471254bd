"""A stream's message is split as protobuf would split it."""

import pytest
from google.protobuf.message import DecodeError

from ulsched.server.rpc.envelope import RawStreamRequest, requests_in


@pytest.mark.parametrize("sizes", [[], [0], [1], [127], [128], [16384], [2**21], [0, 0], [130, 5]])
def test_requests_of_any_size_come_out_whole(sizes):
    requests = [b"\x0a" * size for size in sizes]
    message = RawStreamRequest(requests=requests).SerializeToString()
    for form in message, memoryview(message):
        assert list(map(bytes, requests_in(form))) == requests


@pytest.mark.parametrize("message", [b"\x0a", b"\x0a\x80", b"\x0a\x02x", b"\x0a\x01x\xff"])
def test_a_broken_message_is_refused(message):
    with pytest.raises(DecodeError):
        requests_in(message)
