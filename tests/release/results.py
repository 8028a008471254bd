"""Short runs of the commands that store results, and the keys and columns of what they store."""

import csv
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release.programs import output

_JSON_TYPES = {dict: "object", list: "list", str: "text", bool: "bool", type(None): "null"}


def run_emulate(folder, target):
    short = ("--ttis", 30, "--warm-up", 10, "--json")
    voice = ("--users-per-cell", 2, "--traffic", "voice", "--target", target)
    mixed = ("--mix", "voice=1,video=1,file=1,full-buffer=1", "--slices", "30,70")
    (folder / "emulate.json").write_text(output("ulsched", "emulate", *short, *voice))
    (folder / "emulate-mixed.json").write_text(output("ulsched", "emulate", *short, *mixed))


def run_compare(folder, target):
    flags = ("--ttis", 20, "--warm-up", 5, "--drops", 2, "--jobs", 1, "--json")
    mixed = ("--mix", "voice=1,video=1,file=1,full-buffer=1", "--slices", "30,70")
    text = output("ulsched", "compare", "lrt", "round-robin", *flags, *mixed)
    (folder / "compare.json").write_text(text)


def run_explain(folder, target):
    """Its first user is outbid, so that every key has a value."""
    users = [{"rnti": rnti, "weight": rnti, "rb_snr_db": [20]} for rnti in (1, 9)]
    request = {"cell": {"num_rbs": 1}, "users": users, "control_channel": {"num_cces": 8}}
    with TemporaryDirectory() as scratch:
        (path := Path(scratch, "request.json")).write_text(json.dumps(request))
        text = output("ulsched", "explain", path, "--rnti", 1, "--json", "--target", target)
    (folder / "explain.json").write_text(text)
    (folder / "thresholds.json").write_text(output("ulsched", "thresholds", "--json"))


def run_load(folder, target):
    """Its requests include one that is refused, and it searches, so that every key has a value."""
    with TemporaryDirectory() as requests:
        for name, num_rbs in ("good", 6), ("refused", 0):
            request = {"cell": {"num_rbs": num_rbs}, "users": [{"rnti": 1, "rb_snr_db": [9]}]}
            Path(requests, f"{name}.json").write_text(json.dumps(request))
        flags = ("--rate", 200, "--duration", 0.02, "--warm-up", 0, "--timeout", 60, "--check")
        goals = ("--max-failed-share", 1, "--find-max-rate")
        text = output("ulsched", "load", requests, *flags, *goals, "--json", "--target", target)
    result = json.loads(text)
    del result["timeline"][1:], result["search"]["trials"][1:]
    (folder / "load.json").write_text(json.dumps(result, indent=2) + "\n")


def run_reproduce(folder, target):
    """Keeps the first row of each table."""
    with TemporaryDirectory() as scratch:
        size = ("--sites", 1, "--drops", 1, "--ttis", 10, "--warm-up", 0, "--jobs", 1)
        output("ulsched", "reproduce", "system-level", *size, "--out", scratch, "--target", target)
        output("ulsched", "reproduce", "single-cell", "--drops", 1, "--out", scratch)
        for table in Path(scratch).glob("*.csv"):
            (folder / table.name).write_text("".join(table.read_text().splitlines(True)[:2]))
        summary = json.loads(Path(scratch, "system-level.json").read_text())
        run = json.loads(min(Path(scratch).glob("runs/*/*.json")).read_text())
    del summary["rows"][1:]
    for name, content in ("system-level", summary), ("system-level-run", run):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n")


def run_qos(folder, target):
    """Keeps the first study."""
    size = ("--sites", 1, "--drops", 1, "--ttis", 10, "--warm-up", 0, "--jobs", 1)
    with TemporaryDirectory() as scratch:
        output("ulsched", "reproduce", "qos", *size, "--out", scratch)
        content = json.loads(Path(scratch, "qos.json").read_text())
    content["rows"] = dict([next(iter(content["rows"].items()))])
    (folder / "qos.json").write_text(json.dumps(content, indent=2) + "\n")


RUNS = (run_emulate, run_compare, run_explain, run_load, run_reproduce, run_qos)


def survey(folder):
    offer = {}
    for path in sorted(folder.glob("*.json")):
        content = json.loads(path.read_text())
        offer.update(_keys(f"{path.name} $", content))
        offer[path.name] = {"format_version": content["format_version"]}
    for path in sorted(folder.glob("*.csv")):
        offer[path.name] = {"includes": next(csv.reader(path.read_text().splitlines()))}
    return offer


def _keys(place, value):
    yield place, {"json_type": _JSON_TYPES.get(type(value), "number")}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(f"{place}.{key}", item)
    elif isinstance(value, list) and value:
        yield from _keys(f"{place}[]", value[0])
