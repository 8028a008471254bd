"""Transport block sizes, the PUSCH MCS, UE categories and buffer reports."""

from importlib.resources import files

import numpy as np


def _read(name: str) -> np.ndarray:
    lines = files("ulsched.lte").joinpath("data", name).read_text().splitlines()
    return np.array([[float(cell or "inf") for cell in line.split(",")] for line in lines[1:]])


NUM_MCS = 29
SUBCARRIERS_PER_RB = 12
DATA_SYMBOLS = 12  # One fewer in a sounding subframe (TS 36.212, 5.2.2.6).

_MCS = _read("pusch_mcs.csv")[:NUM_MCS].astype(np.int64)  # TS 36.213, table 8.6.1-1.
_TBS = _read("tbs.csv")[:, 1:].astype(np.int64)  # TS 36.213, table 7.1.7.2.1-1.

#: [RBs, MCS]; row 0 is empty. MCS 6 on one RB is the standard's own oddity: 328 bits.
TBS_BITS = np.ascontiguousarray(np.vstack([np.zeros(NUM_MCS, np.int64), _TBS[:, _MCS[:, 2]]]))

#: [UE category, MCS]. Categories 1 to 4 lack 64QAM and keep the TBS; 0 means no cap.
MODULATION_ORDER = np.array([_MCS[:, 3 if 1 <= category <= 4 else 1] for category in range(6)])

#: By UE category (TS 36.306, table 4.1-2).
MAX_TBS_BITS = np.array([TBS_BITS.max(), 5160, 25456, 51024, 51024, 75376])

#: Ours: SINR for 10% block errors in AWGN, simulated with srsRAN 4G's coder on 25 RBs.
DEFAULT_THRESHOLDS_DB = np.ascontiguousarray(_read("thresholds.csv")[:, 1])

#: Upper end of each buffer report level; the last is infinite (TS 36.321, table 6.1.3.1-1).
BSR_BYTES_UP_TO = _read("bsr.csv")[:, 2]

MAX_CODE_RATE = 0.93  # TS 36.213, 7.1.7, for the downlink; common practice on the uplink.


def _usable(symbols: int) -> np.ndarray:
    blocks = np.where(TBS_BITS + 24 > 6144, np.ceil((TBS_BITS + 24) / 6120), 0)
    elements = SUBCARRIERS_PER_RB * symbols * np.arange(len(TBS_BITS))[:, None]
    coded_bits = elements * MODULATION_ORDER[:, None, :]
    decodable = TBS_BITS + 24 + 24 * blocks <= MAX_CODE_RATE * coded_bits
    return decodable & (MAX_TBS_BITS[:, None, None] >= TBS_BITS)


#: [sounding subframe, UE category, RBs, MCS]: the TBS, or 0 where a UE may not be given that MCS.
USABLE_TBS_BITS = TBS_BITS * np.array([_usable(DATA_SYMBOLS), _usable(DATA_SYMBOLS - 1)])

#: [RBs]: a grant spans 2^a 3^b 5^c RBs (TS 36.211, 5.3.3).
IS_LEGAL_WIDTH = np.array([rbs > 0 and 30**7 % rbs == 0 for rbs in range(len(TBS_BITS))])

#: The cyclic shift, out of 12, for each value of the DCI field (TS 36.211, table 5.5.2.1.1-1).
DMRS_SHIFTS = np.array([0, 6, 3, 4, 2, 8, 10, 9])
