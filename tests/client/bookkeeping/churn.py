"""The Bookkeeper as a state machine: random changes to a cell, and what must hold after any."""

import pickle
from math import inf

from tests.client.bookkeeping.cell import FULL, SPARSE, VOICE, Cell
from ulsched_client import Bearer, Bookkeeper, SliceShare

SETTLING_TTIS, MEASURED_TTIS = 400, 1000
_MOST_USERS, _MOST_GUARANTEES = 8, 3
_SHARE_TOLERANCE, _RATE_TOLERANCE = 0.02, 0.1
_STARVED_TTIS = 500
_MOST_STATE_BYTES_PER_USER = 4000

_VOICE = Bearer(qci=1, guaranteed_bps=32_000), VOICE
_SERVICES = (
    ((Bearer(), FULL),),
    ((Bearer(qci=7), FULL),),
    ((Bearer(), SPARSE),),
    ((Bearer(), (1500, 0.02)),),
    ((Bearer(max_bps=3e5), FULL),),
    ((Bearer(guaranteed_bps=3e5), FULL),),
    ((Bearer(qci=4, guaranteed_bps=2e5, max_bps=4e5), FULL),),
    (_VOICE,),
    (_VOICE, (Bearer(), FULL)),
    ((Bearer(), SPARSE), _VOICE, (Bearer(qci=8), SPARSE)),
)


class Churn:
    """Every link is usable and every promise can be kept, so none may be broken."""

    def __init__(self, seed, checked_share=1.0):
        self.cell = Cell(Bookkeeper(margin_db=1), seed=seed, checked_share=checked_share)
        self.shares, self._rng = {}, self.cell.rng

    def round(self):
        """A few changes in quick succession, and then a calm. Returns the broken promises."""
        changes = [self._join] * 3 + [self._leave, self._leave, self._vanish, self._come_back]
        changes += [self._change_services] * 2 + [self._change_slice, self._change_shares]
        for _ in range(self._rng.randint(1, 6)):
            self._rng.choice(changes)()
            self.cell.run(self._rng.choice([0, 1, 3, 20]))
        self.cell.run(SETTLING_TTIS)
        tally = self.cell.run(MEASURED_TTIS)
        broken = [*self._of_users(tally), *self._of_slices(tally)]
        state_bytes = len(pickle.dumps(self.cell.keeper))
        if state_bytes > _MOST_STATE_BYTES_PER_USER * (len(self.cell.stations) + 1):
            broken.append(f"{state_bytes} bytes of state")
        return [f"TTI {self.cell.tti}: {text}" for text in broken]

    def _some_user(self):
        return self._rng.choice(list(self.cell.stations) or [None])

    def _some_services(self):
        def guarantees(services):
            return sum(bool(bearer.guaranteed_bps) for bearer, _ in services)

        given = sum(guarantees(each.services) for each in self.cell.stations.values())
        return self._rng.choice([s for s in _SERVICES if given + guarantees(s) <= _MOST_GUARANTEES])

    def _join(self):
        rnti = self._rng.randrange(61, 81)  # Few, so that they are used again.
        if rnti not in self.cell.stations and len(self.cell.stations) < _MOST_USERS:
            snr_db, slice_id = self._rng.uniform(28, 40), self._rng.choice([*self.shares] or [0])
            self.cell.add(rnti, snr_db, self._some_services(), slice_id)
            self.cell.stations[rnti].error_db = self._rng.uniform(-3, 0)

    def _leave(self):
        if rnti := self._some_user():
            self.cell.remove(rnti)

    def _vanish(self):
        if rnti := self._some_user():
            self.cell.stations[rnti].is_gone = True

    def _come_back(self):
        for station in self.cell.stations.values():
            station.is_gone = False

    def _change_services(self):
        if rnti := self._some_user():
            self.cell.set_services(rnti, self._some_services())

    def _change_slice(self):
        if self.shares and (rnti := self._some_user()):
            self.cell.set_slice(rnti, self._rng.choice(list(self.shares)))

    def _change_shares(self):
        rng, count = self._rng, self._rng.choice([0, 2, 3, 4])
        for rnti, station in self.cell.stations.items():
            if station.slice_id > count > 0:
                self.cell.set_slice(rnti, 1)
        parts = [rng.random() ** 2 for _ in range(count + 1)]
        leasts = [0.15 + (1 - 0.15 * count) * part / sum(parts) for part in parts[:count]]
        self.shares = {
            key: SliceShare(least, rng.choice([1, 1, (1 + least) / 2]), rng.random() < 0.25)
            for key, least in enumerate(leasts, 1)
        }
        self.cell.keeper.set_shares(self.shares)
        for rnti, station in self.cell.stations.items():
            if not (count and station.slice_id):
                self.cell.set_slice(rnti, rng.randint(1, count) if count else 0)

    def _of_users(self, tally):
        silent = self.cell.keeper.silent(self.cell.tti)
        for rnti, station in self.cell.stations.items():
            if station.is_gone:
                if tally.rbs[rnti] > 0.05 * self.cell.num_rbs * tally.ttis:
                    yield f"{rnti} is gone, but holds {tally.rbs[rnti] / tally.ttis:.1f} RBs"
                if tally.rbs[rnti] and rnti not in silent:
                    yield f"{rnti} is gone, but not called silent"
                continue
            if rnti in silent or self.cell.tti - station.progress_tti > _STARVED_TTIS:
                yield f"{rnti} starves"
            for channel, (bearer, traffic) in enumerate(station.services):
                bps = 1000 * tally.kbps(rnti, channel)
                if traffic is FULL and bps < (1 - _RATE_TOLERANCE) * bearer.guaranteed_bps:
                    yield f"{rnti} gets {bps:.0f} b/s of a guaranteed {bearer.guaranteed_bps:.0f}"
                if bps > (1 + _RATE_TOLERANCE) * (bearer.max_bps or inf):
                    yield f"{rnti} gets {bps:.0f} b/s, over its most of {bearer.max_bps:.0f}"
                if (delay_ms := tally.longest_delay_ms[rnti, channel]) > _STARVED_TTIS:
                    yield f"{rnti} waits {delay_ms} ms on channel {channel}"

    def _of_slices(self, tally):
        taken = 0
        for key, promised in self.shares.items():
            share = self.cell.share(tally, key)
            is_backlogged = any(
                traffic is FULL and bearer.max_bps is None
                for station in self.cell.stations.values()
                if station.slice_id == key and not station.is_gone
                for bearer, traffic in station.services
            )
            least = promised.least * is_backlogged
            if not least - _SHARE_TOLERANCE <= share <= promised.greatest + _SHARE_TOLERANCE:
                yield f"slice {key} gets {share:.3f} under {promised}"
            taken += max(share, promised.least * promised.dedicated)
        if taken > 1 + _SHARE_TOLERANCE:
            yield f"others use {taken - 1:.3f} of the RBs that are dedicated"
