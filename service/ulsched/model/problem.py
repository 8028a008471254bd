"""One cell in one TTI: a validated request, in linear units.

Channels and the covariance stay in the request's message, from which whitening reads them.
"""

from typing import Annotated

from ulsched.compiled.jit import inline
from ulsched.compiled.records import Bytes, Floats, Floats32, Ints
from ulsched.compiled.simd import padded
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Cces, Location
from ulsched.model.limits import (
    MAX_CCES,
    MAX_INTERFERENCE_LIMITS,
    MAX_LEVELS,
    MAX_MCS_STEPS,
    MAX_MCS_TABLES,
    MAX_PHICH_GROUPS,
    MAX_PILOTS,
    MAX_QUEUES,
    MAX_RBS,
    MAX_SLICES,
    MAX_USERS,
    require_fit,
)
from ulsched.model.refusal import Refusal

#: Length of an array over the RBs: a vector may start at any RB, or just past the last.
PADDED_RBS = padded(MAX_RBS) + 2 * LANES
MAX_PHICH_RESOURCES = MAX_PHICH_GROUPS * MAX_PILOTS
NOBODY = NO_SLICE = -1

# The contract's numbers.
REFINED_LRT, LRT, SEQUENTIAL_LRT = 1, 2, 3
OWN_RULE, TOP_RATE, GREEDY_SINGLE_USER, GREEDY_MMSE, GREEDY_SIC = range(5)

# What is known of a user's channel.
NO_ESTIMATE, CHANNEL, SNR_ONLY = range(3)


class Retransmission:
    start: int
    width: int
    mcs: int
    antenna: int
    shift: int  # Its pilot: a cyclic shift, or in NR a DMRS port.
    needs_pdcch: bool
    min_sinr: float  # What it keeps if new data joins it; infinite if none may.


class User:
    rnti: int
    weight: float  # With queues, that of the first.
    buffer_bits: float  # Infinite when always backlogged.
    max_power_mw: float
    max_rb_power_mw: float  # At most `max_power_mw`: the power of a one-RB grant.
    full_power_rbs: float  # On more RBs than this, it has less power in each.
    sinr_offset: float
    max_mcs: int
    mcs_table: int  # 1 for 256QAM.
    has_own_thresholds: bool
    uci_bits: int  # Weighted.
    # Kinds of ladder, which only `radio` reads: without its control bits, and with them.
    table: int
    ladder: int
    max_rbs: int  # At most the band.
    min_bits: float  # At most the buffer.
    has_barred: bool
    slice: int  # Index into `Problem.slices`, or NO_SLICE.
    num_queues: int  # Those that hold data; 0 if every bit is worth `weight`.
    exclusion_group: int
    num_antennas: int
    estimate: int
    #: Where in the message its float32 start: [tx][estimate][rx][re, im], or SNRs in dB.
    estimate_at: int
    num_snrs: int
    num_locations: int  # Only those clear of the occupied CCEs.
    retransmits: bool
    retransmission: Retransmission
    #: By queue: the bits in it and in those before it, and what one of its bits is worth.
    queue_end_bits: Annotated[Floats, MAX_QUEUES]
    queue_weight: Annotated[Floats, MAX_QUEUES]
    #: Only if `has_barred`: the RBs in a row, from each RB on, that are not barred to it.
    open_run: Annotated[Floats32, PADDED_RBS]
    path_gain: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    locations: Annotated[list[Location], MAX_CCES]


class Limit:
    start: int
    end: int
    limit_mw: float


class Slice:
    id: int
    max_rbs: int


class Cell:
    num_rbs: int
    num_rx: int
    sic: bool
    gaussian: bool
    any_width: bool
    is_nr: bool
    sounding: int  # 0 or 1.
    transform_precoding: int  # 0 or 1.
    data_symbols: int
    # What the standard makes of those: resource elements for data, and by width 1 if it is legal.
    elements_per_rb: int
    is_legal_width: Annotated[Bytes, MAX_RBS + 1]
    max_users_per_rb: int
    reserved: Annotated[Ints, MAX_RBS]
    rbs_per_estimate: int
    num_estimates: int
    #: By estimate; infinite where all its RBs are reserved, as it is not read there.
    noise_mw: Annotated[Floats, PADDED_RBS]
    covariance_at: int  # In the message: [estimate][rx][rx][re, im]; -1 without one.
    has_own_thresholds: bool  # For any MCS table.
    num_own_thresholds: Annotated[Ints, MAX_MCS_TABLES]
    own_thresholds: Annotated[Floats, MAX_MCS_TABLES, MAX_MCS_STEPS]


class Control:
    present: bool
    num_cces: int
    slot: int  # In LTE, the subframe.
    coreset_id: int
    num_candidates: Annotated[Ints, MAX_LEVELS]
    common_search_space: bool
    num_phich_groups: int
    occupied: Cces
    #: By PHICH resource: 1 if the caller's own grants use it.
    occupied_phich: Annotated[Bytes, MAX_PHICH_RESOURCES]


class Options:
    algorithm: int
    second_phase: bool
    exhaustive_wide: bool
    max_new_grants: int  # 0: no limit.
    pool_size: int
    preselection_rule: int
    time_budget_us: int
    report_prices: bool


class Problem:
    cell: Cell
    control: Control
    options: Options
    refusal: Refusal
    num_limits: int
    limits: Annotated[list[Limit], MAX_INTERFERENCE_LIMITS]
    num_slices: int
    slices: Annotated[list[Slice], MAX_SLICES]
    #: Retransmissions that have a `min_sinr`.
    num_joinable: int
    num_users: int
    users: Annotated[list[User], MAX_USERS]


@inline
def slice_set(user: User) -> int:
    """The user's slice as a bit set."""
    return 0 if user.slice == NO_SLICE else 1 << user.slice


require_fit("MAX_SLICES", 62, "a set of slices in one word")
require_fit("MAX_INTERFERENCE_LIMITS", 63, "a set of limits in one word")
