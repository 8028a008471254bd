"""Waste, the checker's own arithmetic, and its calm in the face of garbage."""

import csv
import subprocess
import sys
from contextlib import suppress
from fractions import Fraction
from math import log2, log10
from pathlib import Path
from random import Random

import numpy as np
import pytest
from google.protobuf.message import DecodeError

from tests.cells import GAUSSIAN, beam_user, cell, edit, flat_user, rbs
from tests.checker import example, qos_example
from tests.properties.mutations import mutate_bytes, spoil
from ulsched import check
from ulsched.checker.control import phich, search_space
from ulsched.checker.grants import riv
from ulsched.checker.link import Link, Receiver
from ulsched.checker.sinr import Chunks, effective_sinr
from ulsched.v1 import scheduler_pb2 as pb


def vectors(name):
    with (Path(__file__).parents[1] / "data" / "lte" / name).open() as file:
        return list(csv.DictReader(file))


def test_riv_vectors():
    for row in vectors("riv_vectors.csv"):
        assert riv(int(row["n_prb"]), int(row["start"]), int(row["length"])) == int(row["riv"])


def first_cces(user, control, **fields):
    return [cces.start for cces in search_space(cell(1, [], control=control, **fields), user)]


def test_search_space_vectors():
    for row in vectors("search_space_vectors.csv"):
        level, common = int(row["aggregation_level"]), row["space"] == "common"
        user = pb.User(rnti=int(row["rnti"] or 61), search_space={"aggregation_level": level})
        control = pb.ControlChannel(num_cces=int(row["n_cce"]), subframe=int(row["subframe"] or 0))
        expected = [int(cce) for cce in row["candidates"].split()]
        if common:
            own = first_cces(user, control)
            expected, control.use_common_search_space = list(dict.fromkeys(own + expected)), True
        assert first_cces(user, control) == expected


def test_users_on_different_rbs_can_share_a_phich():
    assert phich(7, start=10, shift=0) == phich(7, start=2, shift=1) == (3, 1)


@pytest.mark.parametrize("snr_db", [-200, 0, 70, 120])
def test_the_sinr_of_near_parallel_channels_is_exact(snr_db):
    users = [beam_user(1, [1, 0.5], 1, snr_db), beam_user(2, [1, 0.500001], 1, snr_db)]
    receiver = Receiver(pb.Cell(num_rbs=1, num_rx_antennas=2))
    u, v = (Link(user, receiver) for user in users)
    h, g = ([Fraction(x) for x in link.channel.real.ravel()] for link in (u, v))
    exact = np.dot(h, h) - np.dot(h, g) ** 2 / (1 + np.dot(g, g))
    sinr = effective_sinr(u, [v], {u: 0, v: 0}, Chunks.one(0, 1))
    assert sinr[0] == pytest.approx(float(exact), rel=1e-8, abs=0)


def test_fields_that_travel_as_float32_are_computed_with_in_float64():
    receiver = Receiver(pb.Cell(num_rbs=1, num_rx_antennas=1, noise_dbm=[-117.25]))
    gains = [
        Link(user, receiver).gain.item()
        for user in (beam_user(1, [1], 1, snr_db=0), flat_user(2, 2**-20, max_power_dbm=200))
    ]
    assert gains == pytest.approx([10**11.725, 10 ** (2**-20 / 10 - 20)], rel=1e-13, abs=0)


def both_rbs_granted(buffer_bytes, limits=()):
    """Each RB has 10 dB: 996 bits on both, and 632 on one with twice the power."""
    user = flat_user(1, 10 * log10(20), buffer_bytes=buffer_bytes)
    bits = min(2 * 144 * log2(11), 8 * buffer_bytes)
    grant = pb.Grant(rnti=1, rbs=rbs(0, 2), riv=2, served_bits=bits, sinr_db=10)
    used = [pb.InterferenceUse(used=0.5 / 10 ** (limit.limit_dbm / 10)) for limit in limits]
    response = pb.ScheduleResponse(grants=[grant], weighted_bits=bits, interference=used)
    return cell(2, [user], limits=limits, **GAUSSIAN), response


@pytest.mark.parametrize(("buffer_bytes", "wasted"), [(79, 1), (80, 0), (1000, 0)])
def test_waste_is_reported_apart(buffer_bytes, wasted):
    verdict = check(*both_rbs_granted(buffer_bytes))
    assert (verdict.ok, len(verdict.waste)) == (True, wasted)


def test_width_that_keeps_a_limit_is_no_waste():
    limits = [
        pb.InterferenceLimit(rbs=rbs(rb, 1), limit_dbm=-1, path_gain_db={1: 0}) for rb in (0, 1)
    ]
    verdict = check(*both_rbs_granted(79, limits))
    assert (verdict.violations, verdict.waste) == ([], [])


def test_gaussian_bits_are_recomputed():
    request, response = both_rbs_granted(1000)
    edit(response, {"grants[0].served_bits": 996.4, "weighted_bits": 996.4})
    assert [text.split(":")[0] for text in check(request, response).violations] == [
        "grants[0].served_bits"
    ]


def test_a_path_gain_counts_even_if_its_entry_holds_an_unknown_field():
    request = example.request()
    del request.interference_limits[0].path_gain_db[10]
    assert not check(request, example.response()).ok
    entry = (
        pb.InterferenceLimit.PathGainDbEntry(key=10, value=-10).SerializeToString() + b"\x18\x01"
    )
    request.interference_limits[0].MergeFromString(bytes([4 << 3 | 2, len(entry)]) + entry)
    assert check(request, example.response()).ok


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("example", [example, qos_example])
def test_garbage_gives_violations_and_never_an_exception(example):
    random, rejected = Random(0), 0
    data = example.response().SerializeToString()
    for _ in range(400):
        request, response = example.request(), example.response()
        for _ in range(random.randint(1, 4)):
            spoil(random.choice([request, response, response]), random)
        rejected += not check(request, response).ok
        with suppress(DecodeError):
            check(request, pb.ScheduleResponse.FromString(mutate_bytes(data, data, random)))
    assert rejected > 300


def test_the_checker_loads_nothing_of_the_engine():
    code = "import sys, ulsched.checker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    engine = ("numba", "ulsched.rates", "ulsched.solvers", "ulsched.wire", "ulsched.compiled")
    assert [name for name in loaded if name.startswith(engine)] == []
