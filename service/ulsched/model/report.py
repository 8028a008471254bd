"""What the engine measured in its last request, as one row of numbers."""

from enum import IntEnum

NUM_REASONS = 12


class Report(IntEnum):
    """Columns of `Engine.report`. The stages come first, in order."""

    DECODE_NS = 0
    PREPARE_NS = 1
    LRT_NS = 2
    PRICES_NS = 3
    SEARCH_NS = 4
    FINISH_NS = 5
    ENCODE_NS = 6
    NEW_GRANTS = 7
    RETRANSMISSIONS = 8
    RBS_USED = 9
    RBS_AVAILABLE = 10
    CCES_USED = 11
    CCES_AVAILABLE = 12
    CUT_SHORT = 13
    #: 1 - weighted_bits / upper_bound; NaN for an algorithm that gives no bound.
    GAP = 14
    #: Users without a grant: add the `Reason` number to this column.
    UNSCHEDULED = 15


NUM_STAGES = int(Report.ENCODE_NS) + 1
REPORT_SIZE = Report.UNSCHEDULED + NUM_REASONS
