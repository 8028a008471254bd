"""Transport block sizes, the PUSCH MCS, UE categories and buffer reports."""

from importlib.resources import files

import numpy as np

from ulsched.model import limits


def read_table(name: str) -> np.ndarray:
    lines = files("ulsched.radio.lte").joinpath("data", name).read_text().splitlines()
    return np.array([[float(cell or "inf") for cell in line.split(",")] for line in lines[1:]])


NUM_MCS = 29
SUBCARRIERS_PER_RB = 12
DATA_SYMBOLS = 12  # One fewer in a sounding subframe (TS 36.212, 5.2.2.6).

_MCS = read_table("pusch_mcs.csv")[:NUM_MCS].astype(np.int64)  # TS 36.213, table 8.6.1-1.
_TBS = read_table("tbs.csv")[:, 1:].astype(np.int64)  # TS 36.213, table 7.1.7.2.1-1.

#: [RBs, MCS]; row 0 is empty. MCS 6 on one RB is the standard's own oddity: 328 bits.
TBS_BITS = np.ascontiguousarray(np.vstack([np.zeros(NUM_MCS, np.int64), _TBS[:, _MCS[:, 2]]]))

#: By UE category, of which 0 means no cap: the largest block in one TTI (TS 36.306, table 4.1-2).
MAX_TBS_BITS = np.array(
    [TBS_BITS.max(), 5160, 25456, 51024, 51024, 75376, 51024, 51024, 149776, *[51024] * 4]
)
NUM_CATEGORIES = len(MAX_TBS_BITS)

#: By UE category (the same table).
HAS_64QAM = np.isin(np.arange(NUM_CATEGORIES), (0, 5, 8))

#: [UE category, MCS]. A UE that lacks 64QAM sends 16QAM and keeps the TBS.
MODULATION_ORDER = np.where(HAS_64QAM[:, None], _MCS[:, 1], _MCS[:, 3])

#: [RBs, MCS]: the code blocks of a transport block, and its bits with CRCs (TS 36.212, 5.1.2).
NUM_CODE_BLOCKS = np.where(TBS_BITS + 24 > 6144, -(-(TBS_BITS + 24) // 6120), 1)
BITS_WITH_CRCS = TBS_BITS + 24 + 24 * NUM_CODE_BLOCKS * (NUM_CODE_BLOCKS > 1)

#: Upper end of each buffer report level; the last is infinite (TS 36.321, table 6.1.3.1-1).
BSR_BYTES_UP_TO = read_table("bsr.csv")[:, 2]

WIDEST_CARRIER_RBS = len(TBS_BITS) - 1  # TS 36.211, 5.2.1.
MOST_CCES = 128  # Ours. The widest carrier has fewer.
MAX_CODE_RATE = 0.93  # TS 36.213, 7.1.7, for the downlink; common practice on the uplink.


def _usable(symbols: int) -> np.ndarray:
    elements = SUBCARRIERS_PER_RB * symbols * np.arange(len(TBS_BITS))[:, None]
    coded_bits = elements * MODULATION_ORDER[:, None, :]
    decodable = MAX_CODE_RATE * coded_bits >= BITS_WITH_CRCS
    return decodable & (MAX_TBS_BITS[:, None, None] >= TBS_BITS)


#: [sounding subframe, UE category, RBs, MCS]: the TBS, or 0 where a UE may not be given that MCS.
USABLE_TBS_BITS = TBS_BITS * np.array([_usable(DATA_SYMBOLS), _usable(DATA_SYMBOLS - 1)])

#: [RBs]: a grant spans 2^a 3^b 5^c RBs (TS 36.211, 5.3.3).
IS_LEGAL_WIDTH = np.array([rbs > 0 and 30**9 % rbs == 0 for rbs in range(limits.MAX_RBS + 1)])

#: The cyclic shift, out of 12, for each value of the DCI field (TS 36.211, table 5.5.2.1.1-1).
DMRS_SHIFTS = np.array([0, 6, 3, 4, 2, 8, 10, 9])
