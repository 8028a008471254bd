"""What an eNB or gNB must remember between TTIs, since the service remembers nothing.

Reports and decoding results go in; the weights, queues, caps, offsets and retransmissions of each
request come out. Read `keeper.py` first.
"""

from ulsched_client.bookkeeping.bearers import Bearer
from ulsched_client.bookkeeping.keeper import Bookkeeper
from ulsched_client.bookkeeping.slices import SliceShare

__all__ = ["Bearer", "Bookkeeper", "SliceShare"]
