"""The answer to a problem."""

from typing import Annotated

from ulsched.compiled.records import Bytes, Floats, Ints
from ulsched.model.cces import Cces
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_PILOTS, MAX_RBS, MAX_SLICES, MAX_USERS
from ulsched.model.problem import MAX_PHICH_RESOURCES

# The contract's numbers for the reasons; 0 is a user that has a grant, or may yet get one.
(
    OUTBID,
    EMPTY_BUFFER,
    ZERO_WEIGHT,
    NO_CHANNEL_ESTIMATE,
    SINR_TOO_LOW,
    PDCCH_BLOCKED,
    INTERFERENCE_LIMIT,
    NOT_PRESELECTED,
    RETRANSMISSION_BLOCKED,
    NO_FREE_RBS,
    SLICE_FULL,
) = range(1, 12)

NO_PDCCH = -1
NO_BOUND = -1.0


class Grant:
    user: int  # Index into `Problem.users`.
    antenna: int
    mcs: int
    shift: int  # Its pilot: a cyclic shift, or in NR a DMRS port.
    location: int  # Index into the user's locations, or NO_PDCCH.
    sinr: float
    served_bits: float


class Chunk:
    """The users on one run of RBs, in the order of decoding."""

    start: int
    width: int
    size: int
    grants: Annotated[list[Grant], MAX_PILOTS]


class Schedule:
    weighted_bits: float
    #: Interference caused, as a fraction of each limit.
    used: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    #: By slice: the RBs that carry a user of it.
    slice_rbs: Annotated[Ints, MAX_SLICES]
    cces: Cces
    num_chunks: int
    chunks: Annotated[list[Chunk], MAX_RBS + 1]


class Fixed:
    """What is settled before new data is scheduled."""

    #: The PHICH resources left, or more than any plan needs if the request does not count them.
    free_phich: int
    #: By slice: what retransmissions leave of its cap.
    slice_rbs_left: Annotated[Ints, MAX_SLICES]
    #: By RB: 0 if free, -1 if reserved, else one more than the number of its chunk.
    taken: Annotated[Ints, MAX_RBS]
    phich_taken: Annotated[Bytes, MAX_PHICH_RESOURCES]
    schedule: Schedule


class ReportedPrices:
    """The weighted bits that one more unit of each resource would add."""

    present: bool
    rb: float
    cce: float
    grant: float
    slice_rb: Annotated[Floats, MAX_SLICES]
    interference_db: Annotated[Floats, MAX_INTERFERENCE_LIMITS]


class Answer:
    schedule: Schedule
    reasons: Annotated[Ints, MAX_USERS]
    upper_bound: float  # NO_BOUND when the algorithm gives none.
    prices: ReportedPrices
    metrics_computed: int
    metrics_total: int
