"""What the eNB believes of one UE's power, from its own commands and the UE's headroom reports.

It follows TS 36.213, 5.1.1 and TS 38.213, 7.1.1, with accumulated commands.
"""

from collections import deque
from math import inf, log10

LEAST_POWER_DBM = -40.0  # TS 36.101, 6.3.2.
#: Where each level of a headroom report begins (TS 36.133, 9.1.8.4).
LTE_HEADROOM_LEVELS_DB = tuple(range(-23, 41))
#: Likewise (TS 38.133, 10.1.17.1).
NR_HEADROOM_LEVELS_DB = (*range(-33, 22), *range(22, 39, 2))

_DEAD_BAND_DB = 0.6  # Over half a step, so that a power does not hop round its target.
_FADING_DB = 1.0  # A sounding may be so far off without blame on the power,
_SOUNDING_SHARE = 0.25  # and beyond that it moves the belief by this share.
_REMEMBERED_COMMANDS = 256  # More than HARQ can put between a report and its arrival.


def accumulated_db(step_db: int, total_dbm: float, max_power_dbm: float) -> int:
    """What a UE takes of a command: nothing that leads beyond a limit that it has reached."""
    is_at_limit = total_dbm >= max_power_dbm if step_db > 0 else total_dbm <= LEAST_POWER_DBM
    return 0 if is_at_limit else step_db


class Loop:
    """Powers are for one RB, before the UE's maximum cuts them."""

    def __init__(self, rb_power_dbm: float, max_power_dbm: float) -> None:
        self.rb_power_dbm, self.max_power_dbm = rb_power_dbm, max_power_dbm
        self.last_rbs = 1
        self._commands: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_COMMANDS)  # (TTI, dB)
        self._reported_tti = -inf
        self._is_off_scale = False

    def step_db(self, target_dbm: float) -> int:
        gap_db = target_dbm - self.rb_power_dbm
        if abs(gap_db) < _DEAD_BAND_DB:
            return 0
        return -1 if gap_db < 0 else 3 if gap_db >= 3 else 1

    def command(self, tti: int, step_db: int) -> None:
        """It acts on the PUSCH of `tti`, which has `last_rbs`."""
        total_dbm = self.rb_power_dbm + 10 * log10(self.last_rbs)
        if taken_db := accumulated_db(step_db, total_dbm, self.max_power_dbm):
            self.rb_power_dbm += taken_db
            self._commands.append((tti, taken_db))

    def report(
        self, tti: int, num_rbs: int, pcmax_dbm: float, least_db: float, most_db: float
    ) -> None:
        """The headroom below `pcmax_dbm` was in this range, without later commands.

        A belief that the report allows is kept, as it may be finer than the report's steps.
        """
        if tti < self._reported_tti:
            return
        self._reported_tti, self._is_off_scale = tti, most_db == inf
        later_db = sum([step_db for acted_tti, step_db in self._commands if acted_tti > tti])
        believed_db = pcmax_dbm - (self.rb_power_dbm - later_db + 10 * log10(num_rbs))
        if not least_db <= believed_db <= most_db:
            ends = [end for end in (least_db, most_db) if abs(end) < inf]
            self.rb_power_dbm += believed_db - sum(ends) / len(ends)

    def sounded(self, excess_db: float) -> None:
        """A sounding was so much stronger than expected. It counts where a report says nothing."""
        if self._is_off_scale and abs(excess_db) > _FADING_DB:
            self.rb_power_dbm += _SOUNDING_SHARE * excess_db
