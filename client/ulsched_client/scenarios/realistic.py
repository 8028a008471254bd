"""A cell with path loss, power control, buffers, PUCCH, PRACH, PDCCH and neighbours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ulsched.model.limits import MAX_RNTI
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios.fading import pack, tdl_c, typical_urban

LOSS_DB = (85.0, 128.0)
LEVEL_EDGES_DB = (100.0, 114.0, 124.0)  # Losses at which the aggregation level doubles.
P0_DBM, ALPHA = -80.0, 0.8  # Open-loop power control, TS 36.213, 5.1.1.1.
NR_RB_DB = 3.0  # At 30 kHz an RB holds twice the noise, and gets twice the power.
PRACH_RBS = 6
BROADCAST_CCES = 4
FIRST_C_RNTI = 61  # TS 36.321, 7.1.

#: Draws the bytes that one user has waiting; None is a full buffer.
Traffic = Callable[[np.random.Generator], int | None]


def full(rng: np.random.Generator) -> None:
    return None


def small(rng: np.random.Generator) -> int:
    return int(10 ** rng.uniform(1.3, 2.5))


def mixed(rng: np.random.Generator) -> int | None:
    return int(10 ** rng.uniform(1.3, 3.5)) if rng.random() < 0.5 else None


def voice(rng: np.random.Generator) -> int:
    return 40


@dataclass(frozen=True)
class Carrier:
    """A kind of cell. On another number of RBs, its CCEs and its limit scale with the band."""

    num_rbs: int
    num_cces: int
    limit_dbm: float | None
    traffic: Traffic = mixed
    max_new_grants: tuple[int, ...] = (0,)  # Taken in turn, by seed.
    is_nr: bool = False

    def __call__(
        self,
        rng: np.random.Generator,
        seed: int,
        num_users: int,
        num_rbs: int,
        num_rx_antennas: int,
    ) -> pb.ScheduleRequest:
        scale = num_rbs / self.num_rbs
        request = pb.ScheduleRequest(
            cell=_cell(rng, seed, num_rbs, num_rx_antennas, self.is_nr),
            control_channel=_control_channel(rng, seed, round(self.num_cces * scale), self.is_nr),
            options=pb.Options(max_new_grants=self.max_new_grants[seed % len(self.max_new_grants)]),
        )
        rntis = FIRST_C_RNTI + rng.choice(MAX_RNTI + 1 - FIRST_C_RNTI, num_users, replace=False)
        losses_db = dict(zip(rntis.tolist(), rng.uniform(*LOSS_DB, num_users), strict=True))
        for rnti, loss_db in losses_db.items():
            request.users.append(_user(rng, request.cell, rnti, loss_db, self.traffic(rng)))
        if self.limit_dbm is not None and num_rbs > 1:
            _add_neighbours(rng, request, losses_db, self.limit_dbm + 10 * np.log10(scale))
        return request


def _cell(
    rng: np.random.Generator, seed: int, num_rbs: int, num_rx_antennas: int, is_nr: bool
) -> pb.Cell:
    cell = pb.Cell(
        num_rbs=num_rbs,
        num_rx_antennas=num_rx_antennas,
        noise_dbm=rng.normal(-106 + NR_RB_DB * is_nr, 1, num_rbs),
    )
    is_sounding = seed % 3 == 2
    if is_nr:
        cell.nr.num_symbols = nr.SYMBOLS_PER_SLOT - is_sounding
    else:
        cell.sounding_subframe = is_sounding
    if pucch_rbs := min(2, num_rbs // 20):
        cell.reserved_rbs.add(start=0, count=pucch_rbs)
        cell.reserved_rbs.add(start=num_rbs - pucch_rbs, count=pucch_rbs)
    if seed % 5 == 4 and num_rbs >= 2 * PRACH_RBS:
        cell.reserved_rbs.add(start=num_rbs // 3, count=PRACH_RBS)
    return cell


def _control_channel(
    rng: np.random.Generator, seed: int, num_cces: int, is_nr: bool
) -> pb.ControlChannel:
    num_cces = min(max(num_cces, 2 * BROADCAST_CCES), (nr if is_nr else lte).MOST_CCES)
    occupied = rng.random(num_cces) < 0.08
    occupied[:BROADCAST_CCES] = True
    control = pb.ControlChannel(num_cces=num_cces, occupied_cces=np.flatnonzero(occupied).tolist())
    if is_nr:
        control.coreset.id, control.coreset.slot = 1, seed % 20
    else:
        control.subframe = seed % 10
    return control


def _user(
    rng: np.random.Generator, cell: pb.Cell, rnti: int, loss_db: float, buffer_bytes: int | None
) -> pb.User:
    is_nr = cell.HasField("nr")
    fading = (tdl_c if is_nr else typical_urban)(rng, (1, cell.num_rbs, cell.num_rx_antennas))
    # As under proportional fairness, far users weigh more. Rounded, because the last bit of
    # `exp` depends on the processor.
    weight = round(0.56 * float(np.exp(0.027 * (loss_db - 106.5) + rng.normal(0, 0.31))), 6)
    level = 2 ** int(np.searchsorted(LEVEL_EDGES_DB, loss_db))
    user = pb.User(
        rnti=rnti,
        weight=weight,
        buffer_bytes=buffer_bytes,
        channel=pack(fading * 10 ** (-loss_db / 20)),
        max_power_dbm=23,
        max_rb_power_dbm=P0_DBM + ALPHA * loss_db + NR_RB_DB * is_nr,
        search_space=pb.SearchSpace(aggregation_level=level),
    )
    if is_nr:
        user.mcs_table = pb.MCS_TABLE_QAM256 if rng.random() < 0.5 else pb.MCS_TABLE_QAM64
    else:
        user.ue_category = int(rng.integers(3, 6))
    return user


def _add_neighbours(
    rng: np.random.Generator,
    request: pb.ScheduleRequest,
    losses_db: dict[int, float],
    limit_dbm: float,
) -> None:
    half = request.cell.num_rbs // 2
    for start in (0, half):
        request.interference_limits.add(
            name=f"band{start}",
            rbs=pb.RbRange(start=start, count=half),
            limit_dbm=limit_dbm,
            path_gain_db={rnti: -loss - rng.uniform(3, 25) for rnti, loss in losses_db.items()},
        )
