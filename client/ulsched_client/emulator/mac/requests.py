"""Writes the radio's part of each cell's request. The `Bookkeeper` adds the rest."""

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.radio.deployment import FIRST_RNTI, Deployment
from ulsched_client.emulator.radio.sounding import Sounding
from ulsched_client.emulator.settings import Receiver, Scheduler, Settings

_ALGORITHMS = {
    Scheduler.REFINED_LRT: pb.ALGORITHM_REFINED_LRT,
    Scheduler.LRT: pb.ALGORITHM_LRT,
    Scheduler.SEQUENTIAL_LRT: pb.ALGORITHM_SEQUENTIAL_LRT,
}


def cell_id(cell: int) -> str:
    return f"cell-{cell:02}"


class Requests:
    """Encoded messages merge when they are joined, so each part is encoded only when it changes."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._gains_db = deployment.neighbour_gain_db.tolist()
        self._sounding: Sounding | None = None
        self._cells: list[bytes] = []
        self._users: dict[int, bytes] = {}  # By RNTI.
        self._fixed_users = [
            _fixed_user(deployment, user) for user in range(deployment.network.num_users)
        ]

    def write(
        self, tti: int, sounding: Sounding, rntis_by_cell: list[list[int]]
    ) -> list[pb.ScheduleRequest]:
        if sounding is not self._sounding:
            self._sounding, self._users = sounding, {}
            self._cells = [_cell(sounding, cell) for cell in range(len(rntis_by_cell))]
        common, requests = _common(self._deployment.settings, tti), []
        for cell, rntis in enumerate(rntis_by_cell):
            users = [self._users.get(rnti) or self._encode(sounding, rnti) for rnti in rntis]
            requests.append(
                pb.ScheduleRequest.FromString(b"".join([common, self._cells[cell], *users]))
            )
            if self._deployment.neighbours.size:
                self._add_limits(requests[-1], cell, rntis)
        return requests

    def _encode(self, sounding: Sounding, rnti: int) -> bytes:
        request = pb.ScheduleRequest.FromString(self._fixed_users[rnti - FIRST_RNTI])
        request.users[0].channel.packed = sounding.channels[rnti - FIRST_RNTI].tobytes()
        self._users[rnti] = request.SerializeToString()
        return self._users[rnti]

    def _add_limits(self, request: pb.ScheduleRequest, cell: int, rntis: list[int]) -> None:
        for limit, neighbour in enumerate(self._deployment.neighbours[cell].tolist()):
            request.interference_limits.add(
                name=cell_id(neighbour),
                limit_dbm=self._deployment.limit_dbm,
                path_gain_db={rnti: self._gains_db[rnti - FIRST_RNTI][limit] for rnti in rntis},
            )


def _fixed_user(deployment: Deployment, user: int) -> bytes:
    message = pb.User(
        rnti=FIRST_RNTI + user,
        max_power_dbm=deployment.max_power_dbm,
        max_rb_power_dbm=deployment.rb_power_dbm[user],
        max_mcs=deployment.settings.max_mcs,
        search_space=pb.SearchSpace(aggregation_level=deployment.aggregation_level[user]),
    )
    return pb.ScheduleRequest(users=[message]).SerializeToString()


def _cell(sounding: Sounding, cell: int) -> bytes:
    request = pb.ScheduleRequest(cell_id=cell_id(cell))
    request.cell.noise_covariance.packed = sounding.covariance_mw[cell].tobytes()
    return request.SerializeToString()


def _common(settings: Settings, tti: int) -> bytes:
    """What all cells have in common."""
    carrier = settings.carrier
    reserved = carrier.reserved_rbs(tti, has_prach=settings.has_overheads)
    request = pb.ScheduleRequest(
        tti=tti,
        cell=pb.Cell(
            num_rbs=carrier.num_rbs,
            num_rx_antennas=carrier.num_antennas,
            receiver=pb.RECEIVER_SIC if settings.receiver == Receiver.SIC else pb.RECEIVER_MMSE,
            max_users_per_rb=settings.max_users_per_rb,
            reserved_rbs=[pb.RbRange(start=start, count=count) for start, count in reserved],
        ),
        options=pb.Options(
            algorithm=_ALGORITHMS.get(settings.scheduler),
            max_new_grants=settings.max_new_grants,
            pool_size=settings.pool_size,
            preselection_rule=pb.PreselectionRule.Name(settings.preselection_rule),
            time_budget_us=settings.time_budget_us,
        ),
    )
    request.cell.MergeFrom(carrier.cell(tti))
    if settings.rbs_per_estimate > 1:
        request.cell.rbs_per_estimate = settings.rbs_per_estimate
    if settings.has_overheads:
        request.control_channel.CopyFrom(carrier.control_channel(tti))
    return request.SerializeToString()
