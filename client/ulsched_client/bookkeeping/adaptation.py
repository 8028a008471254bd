"""The two slow loops: average rates for fairness, and outer loop link adaptation. All is ours."""

AVERAGE_WINDOW_MS = 100
TARGET_ERROR_RATE = 0.1

_FIRST_AVERAGE_BITS = 1000.0
_PRIOR_MS = 5  # What that first guess is worth.
_LEAST_AVERAGE_BITS = 1.0
_MOST_WEIGHT_RATIO = 1e6  # Either way from the typical user's.

_STEP_DB = 0.5  # Down after an error; up by a ninth of it after a success.
_FIRST_STEP_DB = 1.5
_STEP_HALVED_AFTER_BLOCKS = 20
_FIRST_CELL_STEP_DB = 0.1
_CELL_STEP_HALVED_AFTER_BLOCKS = 100
_LEAST_OFFSET_DB, _MOST_OFFSET_DB = -15.0, 10.0
_MOST_PULL_DB = 1.0  # Of one user on the cell's offset.
_MOST_BLIND_FALL_DB = 6.0  # Without a decoded block, errors may have nothing to do with the MCS.
_IDLE_MS = 100
_RECOVERY_DB_PER_MS = 0.02


class AverageRate:
    """Granted bits per ms, over the time in which the user competed for a fair share.

    The window grows to its full length, so the first guess is soon forgotten.
    """

    def __init__(self) -> None:
        self.bits = _FIRST_AVERAGE_BITS
        self._window_ms: float = _PRIOR_MS

    def weight(self, typical_bits: float, fairness: float) -> float:
        weight = (typical_bits / self.bits) ** fairness
        return min(max(weight, 1 / _MOST_WEIGHT_RATIO), _MOST_WEIGHT_RATIO)

    def pass_time(self, passed_ms: float) -> None:
        self._window_ms = min(self._window_ms + passed_ms, AVERAGE_WINDOW_MS)
        self.bits = max(self.bits * (1 - passed_ms / self._window_ms), _LEAST_AVERAGE_BITS)

    def add(self, bits: float) -> None:
        self.bits += bits / self._window_ms


class CellOffset:
    """The part of the offset that all users learn together, in ever smaller steps.

    Alone, a user that is seldom served would take seconds to settle.
    """

    def __init__(self) -> None:
        self.db = 0.0
        self._blocks = 0

    def next_step_db(self) -> float:
        self._blocks += 1
        return _FIRST_CELL_STEP_DB / (1 + (self._blocks - 1) / _CELL_STEP_HALVED_AFTER_BLOCKS)


class OuterLoop:
    """Moves a user's SINR offset until a tenth of its first transmissions fail."""

    def __init__(self, cell: CellOffset, ttis_per_ms: int) -> None:
        self._cell, self._idle_ttis = cell, _IDLE_MS * ttis_per_ms
        self._own_db = self._pull_db = 0.0
        self._least_db = max(cell.db - _MOST_BLIND_FALL_DB, _LEAST_OFFSET_DB)
        self._blocks = 0
        self._served_tti: int | None = None

    def next_offset_db(self, tti: int, passed_ms: float) -> float:
        offset_db = self._cell.db + self._own_db
        if self._served_tti is None:
            self._served_tti = tti
        # An offset that shuts a user out also stops the successes that would raise it.
        if offset_db < 0 and tti - self._served_tti > self._idle_ttis:
            self._own_db += _RECOVERY_DB_PER_MS * passed_ms
        return offset_db

    def update(self, tti: int, ok: bool, is_first: bool, had_room: bool) -> None:
        """`had_room`: the top MCS or the buffer's end set the block's size, not the link.

        Such a success says nothing of a higher rate, so it only undoes a negative offset.
        """
        self._served_tti = tti
        if ok and not had_room:
            # The cell learns of an error only once a retransmission shows that the UE was there.
            self._pull_cell(_excess(ok=is_first))
        offset_db = self._cell.db + self._own_db
        if is_first and not (ok and had_room and offset_db >= 0):
            step_db = max(_FIRST_STEP_DB / (1 + self._blocks / _STEP_HALVED_AFTER_BLOCKS), _STEP_DB)
            self._blocks += 1
            most_db = 0.0 if ok and had_room else _MOST_OFFSET_DB
            least_db = min(self._least_db, offset_db)
            offset_db = min(max(offset_db - step_db * _excess(ok), least_db), most_db)
            self._own_db = offset_db - self._cell.db
        if ok:
            self._least_db = max(offset_db - _MOST_BLIND_FALL_DB, _LEAST_OFFSET_DB)

    def _pull_cell(self, excess: float) -> None:
        pull_db = self._pull_db - excess * self._cell.next_step_db()
        pull_db = min(max(pull_db, -_MOST_PULL_DB), _MOST_PULL_DB)
        self._cell.db += pull_db - self._pull_db
        self._pull_db = pull_db


def _excess(ok: bool) -> float:
    """Errors beyond the target, in one block: 1 for an error."""
    return ((not ok) - TARGET_ERROR_RATE) / (1 - TARGET_ERROR_RATE)
