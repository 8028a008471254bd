"""One cell in one TTI: a validated request, in linear units."""

from typing import Annotated

from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.lte.tables import NUM_MCS
from ulsched.model.cces import Cces, Location
from ulsched.model.limits import (
    MAX_CCES,
    MAX_INTERFERENCE_LIMITS,
    MAX_MESSAGE_BYTES,
    MAX_RBS,
    MAX_USERS,
)
from ulsched.model.refusal import Refusal

#: Length of an array over the RBs: a vector may start at any RB, or just past the last.
RB_SLOTS = 128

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
    shift: int


class User:
    rnti: int
    weight: float
    buffer_bits: float  # Infinite when always backlogged.
    max_power_mw: float
    max_rb_power_mw: float  # At most `max_power_mw`: the power of a one-RB grant.
    sinr_offset: float
    max_mcs: int
    category: int
    exclusion_group: int
    num_antennas: int
    estimate: int
    first_sample: int  # In `Problem.samples`: [tx][rb][rx][re, im], or SNRs in dB.
    num_samples: int
    retransmits: bool
    retransmission: Retransmission
    path_gain: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    num_locations: int  # Only those clear of the occupied CCEs.
    locations: Annotated[list[Location], MAX_CCES + 1]


class Limit:
    start: int
    end: int
    limit_mw: float


class Cell:
    num_rbs: int
    num_rx: int
    sic: bool
    gaussian: bool
    any_width: bool
    sounding: int  # 0 or 1.
    max_users_per_rb: int
    noise_mw: Annotated[Floats, RB_SLOTS]
    covariance_sample: int  # In `Problem.samples`: [rb][rx][rx][re, im]; -1 without one.
    reserved: Annotated[Ints, MAX_RBS]
    thresholds: Annotated[Floats, NUM_MCS]


class Control:
    present: bool
    num_cces: int
    subframe: int
    common_search_space: bool
    num_phich_groups: int
    occupied: Cces


class Options:
    algorithm: int
    second_phase: bool
    exhaustive_wide: bool
    max_new_grants: int  # 0: no limit.
    pool_size: int
    preselection_rule: int
    time_budget_us: int


class Problem:
    cell: Cell
    control: Control
    options: Options
    refusal: Refusal
    num_limits: int
    limits: Annotated[list[Limit], MAX_INTERFERENCE_LIMITS]
    num_users: int
    users: Annotated[list[User], MAX_USERS]
    num_samples: int
    samples: Annotated[Floats32, MAX_MESSAGE_BYTES // 4]
