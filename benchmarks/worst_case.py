"""Times the heaviest requests inside the limits, and refusals just past them."""

import resource
import time

import numpy as np

import ulsched
from benchmarks.verdict import conclude
from ulsched.engine import Engine
from ulsched.model import limits
from ulsched.radio.lte import tables as lte
from ulsched.v1 import scheduler_pb2 as pb

#: By radio: RBs, receive antennas and transmit antennas.
SIZES = {
    "lte": ((110, 4, 4), (110, 64, 1), (110, 1, 1), (6, 64, 4), (6, 2, 1), (25, 2, 1)),
    "nr": ((275, 4, 4), (275, 64, 1), (275, 1, 1)),
}


def heavy(
    rbs: int, rx: int, tx: int, per_rb: int, load: float, **options: int
) -> pb.ScheduleRequest:
    """Every limit at once, with users so alike that bounds prune little.

    `load` is about the part of each interference limit that one grant takes. A band that is too
    wide for LTE is NR's.
    """
    random = np.random.default_rng(1)
    num_users = min(limits.MAX_USERS, (limits.MAX_MESSAGE_BYTES - 2**20) // (8 * tx * rbs * rx))
    request = pb.ScheduleRequest(options=pb.Options(**options))
    request.cell.MergeFrom(
        pb.Cell(num_rbs=rbs, num_rx_antennas=rx, max_users_per_rb=per_rb, allow_any_width=True)
    )
    control = request.control_channel
    if rbs > lte.WIDEST_CARRIER_RBS:
        request.cell.nr.SetInParent()
        control.num_cces, control.coreset.num_candidates[:] = limits.MAX_CCES, [8] * 5
    else:
        control.num_cces, control.num_phich_groups = lte.MOST_CCES, 14
    covariance = np.tile(np.eye(rx) + 0.1, (rbs, 1, 1)) if rx < 32 or rbs < 32 else np.empty(0)
    request.cell.noise_covariance.packed = covariance.astype(np.complex64).tobytes()
    for rnti in range(1, num_users + 1):
        user = request.users.add(rnti=rnti, num_tx_antennas=tx, max_power_dbm=20)
        user.channel.packed = random.normal(size=2 * tx * rbs * rx).astype(np.float32).tobytes()
        user.search_space.aggregation_level = 1
    for _ in range(limits.MAX_INTERFERENCE_LIMITS):
        limit = request.interference_limits.add(limit_dbm=20 - 10 * np.log10(load))
        limit.path_gain_db.update({user.rnti: random.uniform(-3, 0) for user in request.users})
    return request


def largest_pool(engine: Engine, request: pb.ScheduleRequest) -> pb.ScheduleRequest:
    request.options.pool_size = limits.MAX_USERS
    try:
        engine.schedule(request.SerializeToString())
    except ulsched.InvalidRequestError as error:
        request.options.pool_size = int(str(error).split("at most ")[1].split()[0])
    return request


def time_ms(engine: Engine, request: pb.ScheduleRequest) -> tuple[float, str]:
    """CPU time, with the number of grants or the refusal."""
    data, started_s = request.SerializeToString(), time.thread_time()
    try:
        outcome = f"{len(pb.ScheduleResponse.FromString(engine.schedule(data)).grants)} grants"
    except ulsched.InvalidRequestError as error:
        outcome = str(error)
    return (time.thread_time() - started_s) * 1e3, outcome


def slowest_ms(engine: Engine, sizes: tuple[tuple[int, int, int], ...]) -> dict[str, float]:
    """By kind of request."""
    slowest: dict[str, float] = {}
    for rbs, rx, tx in sizes:
        for per_rb, load in ((2, 0.01), (4, 0.01), (2, 0.4), (4, 0.2)):
            shape = (rbs, rx, tx, per_rb, load)
            requests = {
                "default_pool": heavy(*shape),
                "largest_pool": largest_pool(engine, heavy(*shape, preselection_rule=3)),
                "exhaustive": heavy(*shape, exhaustive_wide_search=True),
                "budget_of_500_us": heavy(*shape, time_budget_us=500),
            }
            for kind, request in requests.items():
                elapsed_ms, outcome = time_ms(engine, request)
                slowest[kind] = max(slowest.get(kind, 0.0), elapsed_ms)
                print(
                    f"{rbs:4}{rx:4}{tx:4}{per_rb:8}{load:6}  {kind:18}{elapsed_ms:8.0f}  {outcome}",
                    flush=True,
                )
    return slowest


def main() -> None:
    engine, figures = Engine(), {}
    print(f"{'RBs':>4}{'rx':>4}{'tx':>4}{'per RB':>8}{'load':>6}  {'kind':18}{'ms':>8}")
    for radio, sizes in SIZES.items():
        for kind, elapsed_ms in slowest_ms(engine, sizes).items():
            figures[f"{radio}_slowest_{kind}_ms"] = elapsed_ms
    too_many = heavy(110, 4, 4, 4, 0.01)
    too_many.users.add(rnti=limits.MAX_USERS + 1)
    figures["refusal_of_1025_users_ms"] = time_ms(engine, too_many)[0]
    figures["peak_memory_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    conclude("worst-case", figures, {"peak_memory_mb": 1000}, {})


if __name__ == "__main__":
    main()
