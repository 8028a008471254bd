"""One cell in every format, and files that must be refused."""

import io
import json
import os
import pickle
import re
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from google.protobuf import json_format, text_format

from tests.support import checked, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request
from ulsched_client.errors import CommandError
from ulsched_client.files import read_message, request_files, to_json
from ulsched_client.files.matlab import read_mat

RNG = np.random.default_rng(1)
CHANNELS = RNG.normal(size=(3, 6, 2)) + 1j * RNG.normal(size=(3, 6, 2))
SNR_DB = RNG.uniform(5, 25, (3, 6)).round(1)
SETTINGS = {"rnti": [61, 62, 63], "weight": [1, 2.5, 1], "max_power_dbm": 15, "receiver": "sic"}


def save_npz(path, variables):
    np.savez_compressed(path.with_suffix(".npz"), **variables)
    return path.with_suffix(".npz")


def save_rows(path, variables):
    scipy.io.savemat(path, variables, appendmat=False, do_compression=True)
    return path


def save_columns(path, variables):
    scipy.io.savemat(path, variables, appendmat=False, oned_as="column")
    return path


def save_7_3(path, variables):
    path = path.with_suffix(".mat")
    path.unlink(missing_ok=True)
    arrays = {key: np.array(v) if isinstance(v, list) else v for key, v in variables.items()}
    hdf5storage.savemat(str(path), arrays, store_python_metadata=False)
    return path


MATLAB = [save_rows, save_columns, save_7_3]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cell"


def read(path, **settings):
    return read_message(path, pb.ScheduleRequest, settings)


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def cells(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = np.zeros((0, 0)) if item is None else item
    return array


@pytest.mark.parametrize("estimate", [{"channels": CHANNELS}, {"rb_snr_db": SNR_DB}], ids=list)
def test_one_cell_in_each_format_gets_the_same_grants(cli, server, tmp_path, estimate):
    variables = estimate | SETTINGS
    request = build_request(**variables)
    flags = [f"--set={key}={value}" for key, value in SETTINGS.items()]
    commands = [[save(tmp_path / save.__name__, variables)] for save in (save_npz, *MATLAB)]
    commands += [
        [written(tmp_path / "a", to_json(request))],
        [written(tmp_path / "b", request.SerializeToString())],
        [written(tmp_path / "c", text_format.MessageToString(request))],
    ]
    if "channels" in estimate:
        turned = written(tmp_path / "d", npy(CHANNELS.transpose(2, 0, 1)))
        commands += [[written(tmp_path / "e", npy(CHANNELS)), *flags]]
        commands += [[turned, "--axes", "rx,user,rb", *flags]]
    else:
        np.savetxt(
            tmp_path / "f",
            SNR_DB,
            delimiter=",",
            header=",".join(f"rb_snr_db_{rb}" for rb in range(6)),
        )
        commands += [[tmp_path / "f", *flags]]
    expected = run(request).grants
    assert len(expected) > 1
    for command in commands:
        result = cli("schedule", *command, "--json", "--target", server.target)
        assert result.stderr == ""
        response = json_format.Parse(result.stdout, pb.ScheduleResponse())
        assert checked(request, response).grants == expected


@pytest.mark.parametrize("save", [save_npz, *MATLAB])
def test_plain_arrays_reach_the_lists_of_the_contract(path, save):
    barred = np.zeros((3, 6), bool)
    barred[1, [0, 1, 4]] = True
    mixed = CHANNELS.copy()
    mixed[2] = np.nan
    variables = {
        "channels": mixed,
        "rb_snr_db": [np.nan, np.nan, 9],
        "cell_id": "Zürich",
        "tti": 7.0,
        "buffer_bytes": [np.inf, 100, np.nan],
        "noise_dbm": -3.0,
        "reserved_rbs": [5, 1],
        "barred_rbs": barred,
        "pdcch_candidates": [[0, 1], [np.nan, np.nan], [2, 2]],
        "sounding_subframe": True,
        "slices": [[1, 2], [2, 4]],
        "num_cces": 8,
        "occupied_cces": 3,
        "interference_limits": json.dumps({"limit_dbm": -90, "path_gain_db": {"2": -100}}),
    }
    assert read(save(path, variables)) == build_request(
        [*CHANNELS[:2], None],
        rb_snr_db=[None, None, 9],
        cell_id="Zürich",
        tti=7,
        buffer_bytes=[None, 100, None],
        noise_dbm=[-3],
        reserved_rbs=[(5, 1)],
        barred_rbs=[None, [(0, 2), (4, 1)], None],
        pdcch_candidates=[[(0, 1)], [], [(2, 2)]],
        sounding_subframe=True,
        slices={1: 2, 2: 4},
        num_cces=8,
        occupied_cces=[3],
        interference_limits=[{"limit_dbm": -90, "path_gain_db": {2: -100}}],
    )


@pytest.mark.parametrize("save", MATLAB)
def test_matlabs_cells_and_structs(path, save):
    limits = np.empty(2, [("name", object), ("limit_dbm", object), ("path_gain_db", object)])
    limits[0], limits[1] = ("east", -90.0, np.array([-100.0, -101])), ("west", -80.0, -99.0)
    variables = {
        "channels": cells(CHANNELS[0], None),
        "rb_snr_db": cells(None, SNR_DB[1]),
        "queues": cells(np.array([[40, 3], [np.inf, 1]]), None),
        "retransmission": cells(None, {"rbs": np.array([1, 2]), "mcs": 4, "needs_pdcch": True}),
        "interference_limits": limits,
    }
    assert read(save(path, variables)) == build_request(
        [CHANNELS[0], None],
        rb_snr_db=[None, SNR_DB[1]],
        queues=[[(40, 3), (None, 1)], None],
        retransmission=[None, {"rbs": (1, 2), "mcs": 4, "needs_pdcch": True}],
        interference_limits=[
            {"name": "east", "limit_dbm": -90, "path_gain_db": [-100, -101]},
            {"name": "west", "limit_dbm": -80, "path_gain_db": -99},
        ],
    )


@pytest.mark.parametrize("save", MATLAB)
@pytest.mark.parametrize(
    ("saved", "meant"),
    [
        ({"rb_snr_db": [3, 4, 5], "num_rbs": 6}, None),
        ({"rb_snr_db": [3, 4, 5], "num_rbs": 3, "rnti": [7, 8, 9]}, None),
        ({"rb_snr_db": 3, "num_rbs": 6, "rnti": 7}, {"rb_snr_db": [3], "num_rbs": 6, "rnti": [7]}),
        ({"rb_snr_db": SNR_DB[0], "rnti": 7}, {"rb_snr_db": SNR_DB[:1], "rnti": [7]}),
        ({"H": CHANNELS}, {"channels": CHANNELS}),
        ({"request": {"channels": CHANNELS, "tti": 3}}, {"channels": CHANNELS, "tti": 3}),
        (
            {"channels": CHANNELS[..., 0], "axes": "user rb rx", "noise_covariance": np.ones(6)},
            {"channels": CHANNELS[..., :1], "noise_covariance": np.ones((6, 1, 1))},
        ),
    ],
)
def test_matlabs_vectors_and_bare_numbers_mean_what_they_say(path, save, saved, meant):
    assert read(save(path, saved)) == build_request(**(meant or saved))


@pytest.mark.parametrize("save", MATLAB)
def test_every_class_is_the_same_inside_structs_and_cells(path, save):
    kinds = [bool, float, "f4", "c8", "c16", *(f"{s}{n}" for s in "iu" for n in (1, 2, 4, 8))]
    values = {np.dtype(kind).name: np.array([[1, 0, 1]], kind) for kind in kinds}
    values["complex64"] *= 1j
    values["complex128"] *= 1j
    nested = {"inner": values, "list": cells(*values.values())}
    variables = read_mat("cell", save(path, {**values, "outer": nested}).read_bytes())
    outer = variables["outer"]
    for (key, value), in_cell in zip(values.items(), outer["list"], strict=True):
        for found in variables[key], outer["inner"][key], in_cell:
            assert (found.dtype.kind, found.tolist()) == (value.dtype.kind, value.tolist())


@pytest.mark.parametrize("save", MATLAB)
def test_a_mask_in_a_struct_or_a_cell_bars_its_rbs(path, save):
    mask = np.array([[1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1]], bool)
    expected = build_request(rb_snr_db=SNR_DB[:2], barred_rbs=[[(0, 2)], [(4, 2)]])
    for barred in mask, cells(*mask):
        assert (
            read(save(path, {"cfg": {"rb_snr_db": SNR_DB[:2], "barred_rbs": barred}})) == expected
        )


@pytest.mark.parametrize("save", [save_npz, *MATLAB])
def test_axes_of_size_one_are_read_from_any_file(path, save):
    saved = save(path, {"channels": CHANNELS[None, :, None, :, :, None]})
    assert read(saved, axes="_,user,_,rb,rx,_") == build_request(CHANNELS)


#: Python runs this at its start, in the reader's process too.
LIKE_WINDOWS = """
import os, sys, time
sys.modules["resource"] = sys.modules["fcntl"] = None
del os.fork
if "HANG" in os.environ and "--multiprocessing-fork" in sys.orig_argv:
    time.sleep(120)
"""
READ_EACH = """
import os, pathlib, sys
from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched_client.errors import CommandError
from ulsched_client.files import matlab, read_message
if "HANG" in os.environ:
    matlab.isolation._MOST_WAIT_S = 0.1
for name in sys.argv[1:]:
    try:
        print(read_message(pathlib.Path(name), ScheduleRequest).SerializeToString().hex())
    except CommandError as error:
        print(error)
"""


def read_like_windows(folder, *paths, **variables):
    written(folder / "sitecustomize.py", LIKE_WINDOWS)
    search = os.pathsep.join([str(folder), *sys.path])
    environment = os.environ | variables | {"PYTHONPATH": search}
    command = [sys.executable, "-c", READ_EACH, *paths]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def test_the_readers_need_nothing_of_posix(tmp_path):
    request = build_request(rb_snr_db=[[1.5, 2], [3, 4]])
    variables = {"rb_snr_db": np.array([[1.5, 2], [3, 4]])}
    paths = [save(tmp_path / save.__name__, variables) for save in (save_npz, save_rows, save_7_3)]
    paths += [written(tmp_path / "a", to_json(request)), written(tmp_path / "b", "1.5,2\n3,4\n")]
    *lines, refusal = read_like_windows(tmp_path, *paths, crashing_scipy(tmp_path / "c"))
    assert lines == [request.SerializeToString().hex()] * len(paths)
    assert "a damaged .mat file" in refusal


def test_a_reader_that_hangs_is_ended_without_a_limit_on_cpu_time(path):
    (refusal,) = read_like_windows(path.parent, save_rows(path, {"tti": 1}), HANG="1")
    assert "not read in 0.1 s" in refusal


def test_a_doubt_names_the_file(cli, server, path):
    written(path, npy(CHANNELS.transpose(0, 2, 1)))
    result = cli("schedule", path, "--target", server.target)
    assert result.exit_code == 0
    assert result.stderr.startswith(f"ulsched: warning: {path}: channels: read as 3 users, 2 RBs")


def test_load_reads_a_folder_of_arrays(cli, server, tmp_path):
    save_npz(tmp_path / "a", {"channels": CHANNELS})
    save_7_3(tmp_path / "b", {"channels": CHANNELS})
    assert len(request_files([tmp_path])) == 2
    flags = ("--rate", 100, "--duration", 0.04, "--warm-up", 0, "--timeout", 60, "--check")
    result = cli("load", tmp_path, "--set", "tti=3", *flags, "--json", "--target", server.target)
    assert json.loads(result.stdout)["check"]["checked"] == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell { num_rb: 6 }", ":1:8: num_rb: no such field in Cell; did you mean num_rbs?"),
        (
            "# a cell\ncell {\n  num_rbs: -6\n}",
            ":3:12: not valid protobuf text: Value out of",
        ),
        ("cell { num_rbs: 6", "not valid protobuf text"),
        ("tti: 1 tti: 2", "should not have multiple"),
    ],
)
def test_a_fault_in_protobuf_text_is_placed(path, text, message):
    with pytest.raises(CommandError, match=re.escape(message)):
        read(written(path, text))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return type(self.path).touch, (self.path,)


def test_a_pickle_is_refused_without_being_run(path):
    trap = Trap(path.with_name("sprung"))
    archive = save_npz(path, {"channels": CHANNELS, "weight": np.array([trap])}).read_bytes()
    for content in pickle.dumps(trap), npy(np.array([trap])), archive:
        with pytest.raises(CommandError, match="could run code"):
            read(written(path, content))
    assert not trap.path.exists()


def test_a_binary_request_opens_even_if_no_server_would_take_it(path):
    request = build_request(np.ones((320, 110, 64), np.complex64), axes="user rb rx")
    assert request.ByteSize() > 16 << 20
    assert read(written(path, request.SerializeToString())) == request


def test_a_huge_file_is_refused_by_what_it_claims(path):
    header = io.BytesIO()
    claim = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6, 4)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("channels.npy", header.getvalue())
    element = zlib.compress(struct.pack("<II", 14, 2**31))
    mat = save_rows(path, {}).read_bytes() + struct.pack("<II", 15, len(element)) + element
    with h5py.File(hdf5 := io.BytesIO(), "w", userblock_size=512) as file:
        file.create_dataset("channels", (10**5, 10**5), "f8", chunks=True)
    wide = npy(np.zeros((1, 10**6), np.int8))
    texts = (
        "1,2,3\n" * 3_000_000,
        "a" + "\n" * 10**6,
        "users {}\n" * 10**6,
        "1," * 10**6,
        '{"users": [' + "{}," * 10**6,
    )
    for content in header.getvalue(), archive.getvalue(), mat, hdf5.getvalue(), wide, *texts:
        with pytest.raises(CommandError, match="too large"):
            read(written(path, content))
    with path.open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(CommandError, match="too large"):
        read(path)
    with pytest.raises(CommandError, match="100,000 users, expected at most 1,024"):
        read(written(path, npy(np.ones((10**5, 1), complex))))


@pytest.mark.parametrize("save", [save_npz, *MATLAB])
def test_a_damaged_file_is_refused_or_read_but_never_crashes(path, save):
    whole = save(path, {"channels": CHANNELS, **SETTINGS}).read_bytes()
    with pytest.raises(CommandError, match="a damaged"):
        read(written(path, whole[:-20]))
    rng, refused = np.random.default_rng(2), 0
    for _ in range(15):
        spoilt = np.frombuffer(whole, np.uint8).copy()
        spoilt[rng.integers(128, len(whole), 8)] = rng.integers(256, size=8)
        try:
            read(written(path, spoilt.tobytes()))
        except CommandError:
            refused += 1
    assert refused


def crashing_scipy(path):
    data = bytearray(save_columns(path, {"tti": 1.0}).read_bytes())
    data[-16] = 8  # A reserved type for its number, which SciPy looks up unchecked.
    return written(path, bytes(data))


def test_a_file_that_crashes_scipy_is_refused(path):
    with pytest.raises(CommandError, match=r"a damaged \.mat file"):
        read(crashing_scipy(path))


def test_hdf5_does_not_reach_into_other_files(path):
    other = save_7_3(path.with_name("other"), {"channels": CHANNELS})
    with h5py.File(path, "w", userblock_size=512) as file:
        file["channels"] = h5py.ExternalLink(str(other), "channels")
    with pytest.raises(CommandError, match="links to other data are not followed"):
        read(path)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"wieght": 1}, "wieght: no such keyword; did you mean weight?"),
        ({"snr": 1}, "snr: no such keyword; did you mean rb_snr_db, the SNR if all power went"),
        ({"weight": [1, 2]}, "weight: 2 values, expected one for each of 3 users"),
        ({"weight": "heavy"}, "weight: 'heavy', expected a number or JSON"),
        ({"weight": scipy.sparse.eye(3)}, "weight: a string, table, sparse matrix or other"),
    ],
)
def test_a_wrong_variable_is_named(path, variables, message):
    with pytest.raises(CommandError, match=re.escape(f"{path}: {message}")):
        read(save_rows(path, {"channels": CHANNELS, **variables}))
