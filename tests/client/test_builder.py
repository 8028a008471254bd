import subprocess
import sys

import numpy as np
import pytest

from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import InvalidRequestError, build_request

CHANNELS = (np.arange(24) + 1j * np.arange(24, 0, -1)).reshape(2, 6, 2)


def unpacked(array):
    return np.frombuffer(array.packed, "<c8")


def fields_in(descriptor):
    for field in descriptor.fields:
        yield field.full_name
        if field.message_type and not field.message_type.GetOptions().map_entry:
            yield from fields_in(field.message_type)


def fields_set(message):
    for field, value in message.ListFields():
        yield field.full_name
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for child in value if field.is_repeated else [value]:
                yield from fields_set(child)


def test_every_field_of_the_contract_is_within_reach():
    retransmission = dict(rbs=range(1, 3), mcs=4, tx_antenna=1, dmrs_cyclic_shift=2)
    request = build_request(
        [np.ones((2, 6, 2), complex), None],
        cell_id="a",
        tti=np.uint64(2**63),
        rb_snr_db=[None, np.arange(6)],
        rbs_per_estimate=1,
        rnti=[70, 71],
        weight=np.array([0.0, 2]),
        buffer_bytes=[np.inf, 100.0],
        max_power_dbm=23,
        max_rb_power_dbm=[None, 10],
        sinr_offset_db=-1,
        max_mcs=20,
        ue_category=3,
        exclusion_group=1,
        pdcch_candidates=[[(4, 2)], None],
        aggregation_level=2,
        downlink_sinr_db=3,
        retransmission=[None, retransmission | dict(needs_pdcch=True, min_sinr_db=3)],
        queues=[[(40, 2), {"bytes": np.inf, "weight": 1}], None],
        slice_id=[5, None],
        min_served_bytes=8,
        max_rbs=[None, 3],
        barred_rbs=[[range(2)], np.array([1, 0, 1, 1, 0, 1], bool)],
        uci_weighted_bits=20,
        slices={5: 4},
        occupied_phich=[(1, 2)],
        report_prices=True,
        receiver="sic",
        max_users_per_rb=3,
        noise_dbm=-110,
        noise_covariance=np.eye(2),
        reserved_rbs=[(5, 1)],
        sounding_subframe=True,
        rate_model="gaussian",
        mcs_thresholds_db=np.arange(29),
        allow_any_width=True,
        interference_limits=[dict(name="n", rbs=(1, 2), limit_dbm=-90, path_gain_db=[None, -120])],
        num_cces=8,
        subframe=3,
        occupied_cces=np.array([0, 1]),
        use_common_search_space=True,
        num_phich_groups=2,
        algorithm=pb.ALGORITHM_LRT,
        skip_second_phase=True,
        exhaustive_wide_search=True,
        max_new_grants=2,
        pool_size=2,
        preselection_rule="greedy-sic",
        time_budget_us=500,
    )
    nr = build_request(
        CHANNELS,
        radio="nr",
        num_symbols=12,
        num_dmrs_symbols=1,
        transform_precoding=True,
        qam256_thresholds_db=np.arange(28),
        mcs_table="qam256",
        num_cces=8,
        coreset_id=1,
        slot=3,
        num_candidates=[1, 2, 2, 1, 0],
        axes="user rb rx",
    )
    missing = set(fields_in(request.DESCRIPTOR)) - {*fields_set(request), *fields_set(nr)}
    assert missing == {"ulsched.v1.ComplexArray.values"}  # The other form of `packed`.
    first, second = request.users
    assert first.HasField("weight") and not first.HasField("buffer_bytes")
    assert (first.num_tx_antennas, second.buffer_bytes) == (2, 100)
    assert second.retransmission.rbs == pb.RbRange(start=1, count=2)
    assert list(first.queues) == [pb.Queue(bytes=40, weight=2), pb.Queue(weight=1)]
    assert [(rbs.start, rbs.count) for rbs in second.barred_rbs] == [(0, 1), (2, 2), (5, 1)]
    assert list(request.slices) == [pb.Slice(id=5, max_rbs=4)]
    assert dict(request.interference_limits[0].path_gain_db) == {71: -120}
    assert request.options.preselection_rule == pb.PRESELECTION_RULE_GREEDY_SIC
    assert np.array_equal(unpacked(request.cell.noise_covariance), np.tile([1, 0, 0, 1], 6))


@pytest.mark.parametrize(
    "channels", [CHANNELS, np.asfortranarray(CHANNELS), CHANNELS.astype(">c16"), CHANNELS.tolist()]
)
def test_channels_are_packed_in_row_order_whatever_their_memory_layout(channels):
    request = build_request(channels)
    assert (request.cell.num_rbs, request.cell.num_rx_antennas) == (6, 2)
    assert [user.rnti for user in request.users] == [1, 2]
    assert np.array_equal(unpacked(request.users[1].channel), CHANNELS[1].ravel())
    assert not request.HasField("control_channel")


def test_zero_cces_is_a_control_channel():
    assert build_request(CHANNELS, num_cces=0).HasField("control_channel")


def test_a_built_request_is_scheduled():
    response = run(build_request(rb_snr_db=[25, 25], num_rbs=6, buffer_bytes=[20, 0]))
    assert [(grant.rnti, grant.served_bits) for grant in response.grants] == [(1, 160)]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(channels=CHANNELS[0, 0]), "channels: shape (2,), expected the users first"),
        (dict(channels=[CHANNELS[0], CHANNELS[1, :5]]), "channels[1]: shape (5, 2), expected"),
        (dict(channels=[[[1, 2], [3]]]), "channels[0]: rows of unequal length"),
        (dict(channels=np.ones((2, 0, 2))), "channels[0]: shape (0, 2)"),
        (dict(channels=None, rb_snr_db=[3]), "num_rbs: missing"),
        (dict(num_rbs=50), "with 50 RBs and 2 antennas"),
        (dict(rb_snr_db=np.ones((3, 6))), "rb_snr_db: 3 users, expected 2"),
        (dict(rb_snr_db=np.ones((2, 5))), "rb_snr_db[0]: 5 values, expected 1 or 6"),
        (dict(rb_snr_db=CHANNELS[..., 0]), "rb_snr_db[0]: complex128 values, expected float32"),
        (dict(weight=[1, 2, 3]), "weight: 3 values, expected one for each of 2 users"),
        (dict(weight=np.ones((2, 2))), "users[0].weight: [1.0, 1.0], expected a number"),
        (dict(buffer_bytes=[1, -1]), "users[1].buffer_bytes: -1, expected a whole number"),
        (dict(max_mcs=2.5), "users[0].max_mcs: 2.5, expected a whole number"),
        (dict(aggregation_level=np.nan), "users[0].search_space.aggregation_level: nan"),
        (dict(pdcch_candidates=[(0, 4), (4, 4)]), "search_space.candidates[0]: 0, expected a pair"),
        (dict(noise_dbm=[1, 2]), "noise_dbm: 2 values, expected 1 or 6"),
        (dict(noise_covariance=np.eye(3)), "shape (3, 3), expected (6, 2, 2) or (2, 2)"),
        (dict(reserved_rbs=[0, 5]), "reserved_rbs[0]: 0, expected a pair of start, count"),
        (dict(receiver="mse"), "did you mean RECEIVER_MMSE?"),
        (dict(subframe=0), "num_cces: missing"),
        (dict(interference_limits=[{"limit_db": 1}]), "limit_db: no such field; did you mean"),
        (dict(interference_limits=[{"path_gain_db": [1]}]), "[0].path_gain_db: 1 values"),
        (dict(queues=[[(-1, 1)], None]), "users[0].queues[0].bytes: -1, expected a whole number"),
        (dict(queues=[(40, 1), (40, 1)]), "users[0].queues[0]: 40, expected a pair of bytes, w"),
        (dict(slices={1: 0.3}), "slices[0].max_rbs: 0.3, expected a whole number"),
        (dict(slice_id="gold"), "users[0].slice_id: 'gold', expected a number"),
        (dict(min_served_bytes=-1), "users[0].min_served_bytes: -1"),
        (dict(max_rbs=[1]), "max_rbs: 1 values"),
        (dict(uci_weighted_bits=2.5), "users[0].uci_weighted_bits: 2.5"),
        (
            dict(barred_rbs=np.ones((2, 5), bool)),
            "users[0].barred_rbs: a mask of 5 RBs",
        ),
        (dict(barred_rbs=3), "users[0].barred_rbs: 3, expected a list"),
        (dict(occupied_phich=[(1, 2)]), "num_cces: missing"),
        (dict(retransmission={"needs_pdcch": 2}), "retransmission.needs_pdcch: 2, expected True"),
        (dict(report_prices="yes"), "report_prices: 'yes', expected True or False"),
        (dict(interference_limits=3), "interference_limits: 3, expected a list"),
        (dict(cell_id=7), "cell_id: 7, expected text"),
    ],
)
def test_a_wrong_argument_is_named(keywords, message):
    with pytest.raises(InvalidRequestError) as caught:
        build_request(**{"channels": CHANNELS, **keywords})
    assert message in str(caught.value)


def test_the_library_loads_neither_numba_nor_an_extra():
    code = "import sys, ulsched_client; print({'numba', 'rich', 'typer'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
