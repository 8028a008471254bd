"""The service's limits. They are ours, not the standard's, except where marked."""

MAX_USERS = 1024
MAX_RBS = 275
MAX_RNTI = 65523  # TS 36.321, 7.1.
MAX_RX_ANTENNAS = 64
MAX_TX_ANTENNAS = 4
MAX_USERS_PER_RB = 4
MAX_INTERFERENCE_LIMITS = 32
MAX_QUEUES = 8
MAX_SLICES = 16
MAX_CCES = 135
MAX_PHICH_GROUPS = 128
MAX_STREAM_REQUESTS = 128
MAX_MESSAGE_BYTES = 16 * 1024 * 1024

#: Steps from SINR to bits: one for no MCS, and one for each.
MAX_MCS_STEPS = 32
#: In one cell: for 64QAM, and for 256QAM.
MAX_MCS_TABLES = 2
#: The PDCCH has 1, 2, 4, 8 or 16 CCEs.
MAX_LEVELS = 5
#: Orthogonal pilots, and so the most retransmissions on one chunk.
MAX_PILOTS = 8
MAX_NEW_GRANTS = MAX_RBS * MAX_USERS_PER_RB

#: The most users that pre-selection keeps.
MAX_PRESELECTED = 256
#: Candidates in the pool, counted as `solvers.selection.pool_size` describes.
MAX_CANDIDATES = 20_000_000
#: Without `pool_size`, the pool holds as many users as have this many singles and pairs.
DEFAULT_CANDIDATES = 1_200_000
LEAST_DEFAULT_POOL = 24
#: Work of `exhaustive_wide_search`.
MAX_WIDE_CANDIDATES = 2_000_000
MAX_WIDE_STEPS = 30_000_000

#: Every setting in dB or dBm lies within this of zero.
MAX_DB = 300.0
#: Keeps an offset SINR inside float32.
MAX_SINR_OFFSET_DB = 100.0
#: Above it float64 cannot tell two users' channels apart reliably.
MAX_SNR_DB = 120.0
#: Keeps a sum of weighted bits finite.
MAX_WEIGHT = 1e300


def require_fit(name: str, most: int, reason: str) -> None:
    """For a size that does not simply follow from its limit. It fails at import."""
    if (value := globals()[name]) > most:
        raise ImportError(f"limits.{name} is {value}, but {reason} allows {most} at most")
