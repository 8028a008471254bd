import gzip
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from google.protobuf import json_format

from tests.support import CASES, load_case, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request
from ulsched_client.errors import CommandError
from ulsched_client.files import read_message, request_files, to_json
from ulsched_client.files.names import KEYWORDS

EXAMPLE = Path(__file__).parents[2] / "examples/request.json"
TEXT = EXAMPLE.read_text().replace("site", "Zürich")
CLEAN = json_format.Parse(TEXT, pb.ScheduleRequest())


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "saved"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_message(path, pb.ScheduleRequest)

    return read


SAVED = {
    "plain": TEXT,
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian, no mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "ctrl-z": TEXT + "\x1a",
    "blank lines first": "\n\n" + TEXT,
    "camel case": json_format.MessageToJson(CLEAN),
    "lower-case enum": TEXT.replace("RECEIVER_SIC", "receiver_sic"),
    "short enum": TEXT.replace("RECEIVER_SIC", "Sic"),
    "enum number": TEXT.replace('"RECEIVER_SIC"', "2"),
    "numbers as text or floats": TEXT.replace("1234", '"1234"').replace("120", "120.0"),
    "null": TEXT.replace('"tti"', '"options": null, "tti"'),
    "protobuf text": str(CLEAN),
    "protobuf text in utf-16": f"# A cell\n{CLEAN}".replace("\n", "\r\n").encode("utf-16"),
    "binary": CLEAN.SerializeToString(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_same_request(read, form):
    assert read(SAVED[form]) == CLEAN


def test_the_cases_survive_json_and_binary(read):
    for case in map(load_case, CASES[::5]):
        assert read(to_json(case)) == read(case.SerializeToString()) == case


def test_binary_that_starts_like_json(read):
    request = pb.ScheduleRequest(cell_id='"' * ord("{"), cell={"num_rbs": 50})
    assert request.SerializeToString().startswith(b'\n{"')
    assert read(request.SerializeToString()) == request


def test_pythons_nan_is_a_failed_measurement(read):
    request = read(json.dumps({"users": [{"rb_snr_db": [math.nan, -math.inf]}]}))
    assert str(list(request.users[0].rb_snr_db)) == "[nan, -inf]"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"num_rbs"',
            '"num_rb"',
            ":5:5: cell.num_rb: no such field in Cell; did you mean num_rbs?",
        ),
        ('"weight": 2', '"wieght": 2', ":42:7: users[2].wieght: no such field in User; did you"),
        ("RECEIVER_SIC", "RECIEVER_SIC", "did you mean RECEIVER_SIC?"),
        ("RECEIVER_SIC", "zf", ":7:5: cell.receiver: 'zf', expected RECEIVER_MMSE or RECEIVER_SIC"),
        ('"RECEIVER_SIC"', "1.5", "cell.receiver: 1.5, expected an enum name"),
        ('"tti": 1234,', '"tti": 1234', ":4:3: not valid JSON"),
        ('"tti": 1234,', '"tti": 1234, // now', ":3:16: not valid JSON"),
        ("[0, 1]", "[0, 1,]", "remove the comma"),
        ('"tti"', "\u201ctti\u201d", "use straight double quotes"),
        ('"tti"', '"cellId": "b", "tti"', "cellId: given twice"),
        ('"63": -133', '"61": -133', "path_gain_db.61: given twice"),
        ('"63": -133', '"ue": -133', 'path_gain_db.ue: "ue", expected a whole number'),
        ("[-114]", "-114", "cell.noise_dbm: -114, expected a list"),
        ("[4, 5,", "[4, 1e39,", ":45:24: users[2].rb_snr_db[1]: 1e+39, expected a number within"),
        ("[4, 5,", "[4, null,", "rb_snr_db[1]: null, expected a number"),
        ("1.5,", "true,", "users[1].weight: true, expected a number"),
        ("1.5,", '"1,5",', 'users[1].weight: "1,5", expected a number'),
        ("120", "-1", "users[1].buffer_bytes: -1, expected a whole number"),
        ('{"values"', '{"packed": "1.5, 2", "values"', 'packed: "1.5, 2", expected base64'),
        (TEXT, f"[{TEXT}]", "expected one ScheduleRequest"),
        (TEXT, TEXT + TEXT, "a file holds one message"),
        (TEXT, "[" * 100_000, "nested too deeply"),
        (TEXT, " \n", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_placed_and_explained(read, old, new, message):
    with pytest.raises(CommandError, match=re.escape(message)):
        read(TEXT.replace(old, new, 1))


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(CommandError, match=":2: byte 0xfc is not UTF-8"):
        read(TEXT.encode("cp1252"))


def test_another_kind_of_file_is_refused(read):
    response = run(CLEAN)
    with pytest.raises(CommandError, match="this is a ScheduleResponse"):
        read(to_json(response))
    for data in (
        response.SerializeToString(),
        CLEAN.SerializeToString()[:-3],
        gzip.compress(TEXT.encode(), mtime=0),
    ):
        with pytest.raises(CommandError, match="nor a binary ScheduleRequest"):
            read(data)


def test_a_folder_gives_its_requests_in_order(tmp_path):
    with pytest.raises(CommandError, match="no requests here"):
        request_files([tmp_path])
    for name in "b.binpb", "a.JSON", "notes.txt", "._b.binpb":
        (tmp_path / name).touch()
    assert [file.name for file in request_files([tmp_path])] == ["a.JSON", "b.binpb"]


@pytest.mark.parametrize(
    ("old", "new"),
    [('"rnti": 62', '"rnti": 46e1'), ('"rnti": 62', '"rnti": "46e1"'), ('"61":', '"46e1":')],
)
def test_a_hex_rnti_is_not_taken_for_a_power_of_ten(read, old, new):
    with pytest.raises(CommandError, match="Write 0x46e1 as 18145"):
        read(TEXT.replace(old, new))


def changed(**settings):
    return read_message(EXAMPLE, pb.ScheduleRequest, settings)


def test_settings_replace_their_fields_in_a_whole_request_and_no_others():
    expected = changed()
    expected.tti, expected.cell.receiver, expected.options.algorithm = (
        0,
        pb.RECEIVER_MMSE,
        "ALGORITHM_LRT",
    )
    expected.cell.noise_dbm[:] = [-110]
    expected.control_channel.subframe = 3
    del expected.cell.reserved_rbs[:]
    for user, weight in zip(expected.users, [0, 1, 2, 3], strict=True):
        user.weight = weight
        user.ClearField("buffer_bytes")
    assert expected == changed(
        tti="0",
        receiver="mmse",
        algorithm="lrt",
        noise_dbm="-110",
        subframe="3",
        reserved_rbs="[]",
        weight="[0, 1, 2, 3]",
        buffer_bytes="null",
    )


#: For the keywords that do not take a 2.
VALUES = {
    **dict.fromkeys(["rnti", "rb_snr_db", "measured_snr_db"], "[5, 6]"),
    **dict.fromkeys(["queues", "barred_rbs", "pdcch_candidates"], "[[[2, 2]], null]"),
    **dict.fromkeys(["reserved_rbs", "slices", "occupied_phich"], "[[1, 2]]"),
    **dict.fromkeys(["sounding_subframe", "allow_any_width", "use_common_search_space"], "true"),
    **dict.fromkeys(["skip_second_phase", "exhaustive_wide_search", "report_prices"], "true"),
    "retransmission": '[null, {"rbs": [1, 2]}]',
    "noise_covariance": "[[2]]",
    "radio": "nr",
    "transform_precoding": "true",
    "interference_limits": '{"limit_dbm": -90, "path_gain_db": [-100, -101]}',
}


@pytest.mark.parametrize("keyword", sorted(set(KEYWORDS) - {"axes", "channels"}))
def test_every_keyword_changes_a_whole_request_as_it_would_arrays(tmp_path, keyword):
    settings = {keyword: VALUES.get(keyword, "2")}
    base = {"num_rbs": 6, "num_cces": 8, "rnti": [7, 8], "max_power_dbm": 23}
    if keyword in KEYWORDS[KEYWORDS.index("radio") + 1 :]:
        base["radio"] = "nr"
    if keyword in ("measured_rbs", "power_headroom_db"):
        settings["measured_snr_db"] = "[5, 6]"
    np.savez(tmp_path / "arrays.npz", **base)
    (tmp_path / "whole").write_text(to_json(build_request(**base)))
    arrays, whole = (
        read_message(tmp_path / name, pb.ScheduleRequest, settings)
        for name in ("arrays.npz", "whole")
    )
    assert whole == arrays != build_request(**base)


def test_a_setting_replaces_its_rivals():
    request = changed(
        noise_covariance="[[1e-11, 0], [0, 1e-11]]",
        queues="[null, [[10, 2]], null, null]",
        downlink_sinr_db="0",
        num_cces="41",
    )
    assert {grant.pdcch.aggregation_level for grant in run(request).grants} == {8}
    assert [user.weight for user in request.users] == [0, 0, 2, 0]
    assert run(changed(rb_snr_db="20")).grants
    assert not changed(num_cces="null").HasField("control_channel")


def test_path_gains_follow_new_rntis():
    (limit,) = changed(rnti="[63, 2, 61, 4]").interference_limits
    assert limit.path_gain_db == {63: -131, 61: -133}
