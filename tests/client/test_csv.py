"""A table of SNRs, as people and their programs save it."""

import math
import re
import warnings

import pytest

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request
from ulsched_client.errors import CommandError
from ulsched_client.files import read_message

pytestmark = pytest.mark.filterwarnings("ignore:.*all power went into one RB")

SNR_DB = [[12.5, -3.25, 8], [20, 21.5, 1.125]]
BARE = "12.5,-3.25,8\n20,21.5,1.125\n"
TURNED = "12.5,20\n-3.25,21.5\n8,1.125\n"
FULL = "rnti,buffer_bytes,rb0,rb1,rb2\n61,1200,12.5,-3.25,8\n62,,20,21.5,1.125\n"
LONG = "rnti,rb,snr_db,buffer_bytes\n" + "".join(
    f"{61 + user},{rb},{SNR_DB[user][rb]},{'' if user else 1200}\n"
    for rb in (2, 0, 1)
    for user in (0, 1)
)


def german(text):
    return text.replace(",", ";").replace(".", ",")


def labelled(first, second):
    one, two = BARE.splitlines()
    return f"{first},{one}\n{second},{two}\n"


SAVINGS = {
    "plain": lambda text: text,
    "semicolons": german,
    "tabs": lambda text: german(text).replace(";", "\t"),
    "bars": lambda text: text.replace(",", " | "),
    "quoted commas": lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', german(text)).replace(";", ","),
    "declared": lambda text: "sep=;\n" + german(text),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-8 with a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "code page": lambda text: ("Messung Zürich\n" + german(text)).encode("cp1252"),
    "title": lambda text: "SNR of cell 7, in dB\n\n" + text,
    "padded title": lambda text: "Cell 7,,,,\nTTI,1234,,,\n,,,,\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "comments": lambda text: "# drive test\n" + text + "# end\nSource: our lab\n",
    "minus sign": lambda text: text.replace("-", "\u2212"),
    "units": lambda text: text.replace("12.5", "12.5 dB"),
    "thousands": lambda text: german(text).replace("1200", "1.200"),
    "fenced": lambda text: f"```csv\n{text}```\n",
    "capitals": str.upper,
}


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "snr.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_message(path, pb.ScheduleRequest, settings)

    return read


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_is_saved(read, saving):
    save = SAVINGS[saving]
    assert read(save(BARE)) == build_request(rb_snr_db=SNR_DB)
    full = build_request(rb_snr_db=SNR_DB, rnti=[61, 62], buffer_bytes=[1200, None])
    assert read(save(FULL)) == read(save(LONG)) == full


@pytest.mark.parametrize(
    "text",
    [
        BARE.replace(",", "   "),
        german(BARE).replace(";", " "),
        "# rb0,rb1,rb2\n" + BARE,
        "# SNR, in dB\n" + BARE,
        "RB 1 (dB),RB 2 (dB),RB 3 (dB)\n" + BARE,
        "rb_snr_db_0,rb_snr_db_1,rb_snr_db_2\ndB,dB,dB\n" + BARE,
        "0,1,2\n" + BARE,
        ",0,1,2\n" + labelled(0, 1),
        "user,1,2,3\n" + labelled("Ann", "Bo"),
        labelled("UE 1", "UE 2"),
        '"V1","V2","V3"\n' + labelled('"a"', '"b"'),
        "rb2,rb0,rb1\n8,12.5,-3.25\n1.125,20,21.5\n",
        "rb,ue1,ue2\n0,12.5,20\n1,-3.25,21.5\n2,8,1.125\n",
        "ue1,ue2\n" + TURNED,
        "User 0 (dB),User 1 (dB)\n" + TURNED,
        "ue1_snr,ue2_snr\n" + TURNED,
        "rb_snr_db_ue2,rb_snr_db_ue1\n20,12.5\n21.5,-3.25\n1.125,8\n",
        ",ue1,ue2\n0,12.5,20\n1,-3.25,21.5\n2,8,1.125\n",
        "RB 1,-3.25,21.5\nRB 0,12.5,20\nRB 2,8,1.125\n",
    ],
)
def test_however_it_is_laid_out(read, text):
    assert read(text) == build_request(rb_snr_db=SNR_DB)


def test_one_snr_for_each_user(read):
    expected = build_request(rb_snr_db=[12.5, 7], num_rbs=25)
    assert read("12.5\n7\n", num_rbs="25") == read("snr_db\n12,5\n7\n", num_rbs="25") == expected
    assert read("SNR (dB);num_rbs\n12,5;25\n7;25\n") == expected
    measured = read("measured_snr_db,measured_rbs\n12.5,4\n", num_rbs="25")
    assert measured == build_request(measured_snr_db=[12.5], measured_rbs=4, num_rbs=25)
    assert read("Measured SNR (dB)\n12,5\n", num_rbs="25", measured_rbs="4") == measured


@pytest.mark.parametrize(
    "text",
    [
        "rnti,snr\n0x46,22.4\n",
        "SINR (dB)\n22.4\n",
        "snr_db\n22.4\n",
        "rb_snr\n22.4\n",
        "ue1\n22.4\n",
        "rb0\n22.4\n",
        "22.4\n",
        "rnti,rb,snr_db\n1,0,22.4\n",
    ],
)
def test_an_snr_that_may_be_measured_keeps_its_meaning_with_a_warning(read, text):
    with pytest.warns(UserWarning, match="measured_snr_db") as caught:
        (user,) = read(text, num_rbs="25").users
    assert (list(user.rb_snr_db), len(caught)) == ([pytest.approx(22.4)], 1)


@pytest.mark.parametrize(
    "header", ["rb_snr_db", "RB SNR (dB)", "rb_snr_db_0", "measured_snr", "measured_snr_db_ue1"]
)
def test_a_heading_that_says_which_snr_gets_no_warning(read, header):
    with warnings.catch_warnings(action="error"):
        assert len(read(f"{header}\n22.4\n", num_rbs="25").users) == 1


@pytest.mark.parametrize("command", ["schedule", "explain"])
def test_the_commands_pass_the_warning_on(cli, server, command):
    warnings.simplefilter("default")
    flags = ("--set", "num_rbs=25", "--json", "--target", server.target)
    result = cli(command, "-", *flags, stdin="rnti,snr,phr\n0x46,22.4,30\n")
    assert result.exit_code == 0
    assert re.search("ulsched: warning: stdin: snr: .*measured_snr_db", result.stderr)


@pytest.mark.parametrize("column", ["rnti", "slice_id", "exclusion_group"])
@pytest.mark.parametrize("word", ["46e1", "4E01", "46db", "4a", "ffe0", "46h", "4.60E+02", "1e-0"])
def test_an_identifier_that_may_be_hex_is_refused(read, column, word):
    with pytest.raises(CommandError, match=f":3: {column}: .*0x"):
        read(f"{column},measured_snr_db\n4601,22.4\n{word},15.2\n", num_rbs="25")
    with pytest.raises(CommandError, match=f"{column}: .*0x"):
        read("rb_snr_db\n1\n2\n", num_rbs="25", **{column: f"[4601, {word}]"})


def test_identifiers_may_be_marked_hex_or_written_in_full(read):
    expected = build_request(rb_snr_db=[1, 2], num_rbs=6, rnti=[18145, 61], exclusion_group=10)
    text = "rnti,exclusion_group,rb_snr_db\n0x46e1,0XA,1\n6.1000000e+01,10,2\n"
    settings = {"rnti": "[0x46e1, 61]", "exclusion_group": "0xa"}
    assert read(text, num_rbs="6") == read("rb_snr_db\n1\n2\n", num_rbs="6", **settings) == expected


def test_other_columns_are_left_out(read):
    with pytest.warns(UserWarning, match=":1: distance_m: no such column") as caught:
        request = read("rb_snr_db_0,Remarks,rb_snr_db_1,distance_m\n1.5,indoors,2,80\n")
    assert (request, len(caught)) == (build_request(rb_snr_db=[[1.5, 2]]), 1)


def test_a_missing_snr_is_a_failed_measurement(read):
    first, second = read("rb0,rb1,rb2\nNA,,3\n#N/A,5,-\n").users
    missing = [math.isnan(snr) for snr in (*first.rb_snr_db, *second.rb_snr_db)]
    assert missing == [True, True, False, True, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("12.5", "l2.5"), ":2: rb0: 'l2.5', expected a number"),
        (BARE.replace("12.5", "l2.5"), ":1: column 1: 'l2.5', expected a number"),
        (BARE.replace("12.5", "#DIV/0!"), ":1: column 1: '#DIV/0!', expected a number"),
        (BARE.replace("20", "2O"), ":2: column 1: '2O', expected a number"),
        (FULL.replace("buffer_", "bufer_"), "no such column; did you mean buffer_bytes?"),
        (FULL.replace("rb2", "rb3"), "the SNR columns have 3 where 2 is expected"),
        (FULL[:-7], ":3: 4 cells, but line 1 has 5"),
        (BARE[:-7], ":2: 2 cells, but line 1 has 3"),
        (LONG.replace("61,1,", "61,0,"), "the RBs of this user have 0 where 1 is expected"),
        (LONG.replace("8,1200", "8,99"), "but line 2 has another value"),
        (german(FULL).replace("21,5", "21.5"), "'21.5', but other numbers have ','"),
        ("buffer_bytes;snr\n1,200;7\n", "a decimal mark or a thousands separator"),
        ("12,5\n7,25\n", "12,5 may be one SNR or two"),
        ("1,2,3\n7,8,9\n", "may be RBs or SNRs"),
        ("ul_snr_db\n7\n", "did you mean measured_snr_db, or rb_snr_db"),
        ("rb0,ue1\n7.5,8\n", "only some SNRs are headed as users"),
        ("rnti,weight\n1,2\n", "no SNRs"),
        ("snr_db\n7\n", "num_rbs: missing"),
        ("ab 1 cd\n" * 3, "no table of numbers"),
        ("Dear reader,\nthis is a letter.\n", "no table of numbers"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(CommandError, match=re.escape(message)):
        read(text)
