"""The legal widths nearest to a number of RBs."""

from ulsched.radio.lte.tables import IS_LEGAL_WIDTH

_LEGAL = [width for width, is_legal in enumerate(IS_LEGAL_WIDTH) if is_legal]

#: [RBs]: the widest that fits.
LEGAL_UP_TO = [
    max((w for w in _LEGAL if w <= rbs), default=0) for rbs in range(len(IS_LEGAL_WIDTH))
]
