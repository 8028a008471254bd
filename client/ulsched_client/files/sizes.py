"""How much a file may hold. A server takes 16 MiB, so far more is a mistake or a bomb."""

from ulsched.model.limits import MAX_MESSAGE_BYTES, MAX_USERS
from ulsched_client.errors import CommandError

#: Of a file, and of its arrays once unpacked. JSON, doubles and subcarriers all take extra room.
MAX_FILE_BYTES = 8 * MAX_MESSAGE_BYTES
#: Of binary protobuf: the most users, antennas and RBs that the contract allows take 224 MiB.
MAX_BINARY_BYTES = 16 * MAX_MESSAGE_BYTES
#: The largest message, full of floats, with room for the rest.
MAX_JSON_VALUES = MAX_MESSAGE_BYTES // 4 + 100_000
#: Messages within one request.
MAX_OBJECTS = 256 * MAX_USERS
#: Of any axis of an array. No carrier has this many subcarriers.
MAX_AXIS = 4096


def check_size(name: str, size_bytes: int, most_bytes: int = MAX_FILE_BYTES) -> None:
    if size_bytes > most_bytes:
        raise CommandError(
            f"{name}: too large, over {most_bytes >> 20} MiB. A file holds one cell in one TTI"
        )
