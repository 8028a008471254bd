"""Runs the Dockerfile's steps in an empty folder and a bare environment, then the result.

This needs no Docker engine. It does not cover the base image or the switch of user.
"""

import json
import os
import re
import shutil
import sys
import time
from pathlib import Path

import pytest

from deploy.checks.tools import ROOT, attempt, succeed
from tests.server.process import Server, health_of
from tests.support import checked, load_case

_TEXT = re.sub(r"(?m)^#.*\n|\\\n", "", (ROOT / "Dockerfile").read_text())
STEPS = [line.split(maxsplit=1) for line in _TEXT.splitlines() if line]
_PIP_NEEDS = re.compile(r"HOME|PIP_.*|.*_proxy|.*_CA_BUNDLE|SSL_CERT_.*", re.IGNORECASE)


def copy(sources, destination):
    admitted = (ROOT / ".dockerignore").read_text().split()
    for source in sources:
        assert f"!{source}" in admitted
        if (ROOT / source).is_dir():
            ignore = shutil.ignore_patterns("__pycache__", "*.egg-info")
            shutil.copytree(ROOT / source, destination, ignore=ignore)
        else:
            shutil.copy(ROOT / source, destination)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The JSON commands of HEALTHCHECK and ENTRYPOINT, after the build."""
    root, commands = tmp_path_factory.mktemp("image"), {}
    bare = {name: value for name, value in os.environ.items() if _PIP_NEEDS.fullmatch(name)}
    bare["PATH"] = f"{Path(sys.base_prefix) / 'bin'}:/usr/bin:/bin"
    for step, text in STEPS:
        text = re.sub(r'(?<![^\s"])/(opt|src)\b', rf"{root}/\1", text)
        if step == "WORKDIR":
            (workdir := Path(text)).mkdir()
        elif step == "COPY" and text.startswith("--from"):
            # Only what this step names, which is already in place, reaches the final stage.
            shutil.rmtree(workdir)
        elif step == "COPY":
            *sources, destination = text.split()
            copy(sources, workdir / destination)
        elif step == "RUN":
            succeed("sh", "-c", text, cwd=workdir, env=bare)
        elif step in ("HEALTHCHECK", "ENTRYPOINT"):
            commands[step] = json.loads(text[text.index("[") :])
    return commands


def compiled_files(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*.nbc"))


def test_runs_as_a_numeric_user_other_than_root():
    assert int(dict(STEPS)["USER"].split(":")[0]) > 0


def test_serves_without_compiling_and_reports_health(image, tmp_path):
    start_s, request = time.monotonic(), load_case("10mhz-00")
    with Server(command=image["ENTRYPOINT"], TMPDIR=str(tmp_path), ULSCHED_CACHE_DIR="") as server:
        print(f"\nthe image started in {time.monotonic() - start_s:.1f} s")
        assert health_of(server.channel) == "SERVING"
        checked(request, server.stub.Schedule(request))
        port = {"ULSCHED_METRICS_PORT": server.metrics_address.split(":")[1]}
        succeed(*image["HEALTHCHECK"], env=os.environ | port)
    assert server.process.returncode == 0
    assert attempt(*image["HEALTHCHECK"], env=os.environ | port).returncode == 1
    built = compiled_files(Path(image["ENTRYPOINT"][0]).parents[1] / "cache")
    assert built
    assert compiled_files(tmp_path / "ulsched-cache") == built


def test_serves_with_nowhere_to_write(image, tmp_path):
    # Nothing can be made below a file, even by root.
    (nowhere := tmp_path / "file").touch()
    places = {"TMPDIR": str(nowhere), "HOME": str(nowhere), "ULSCHED_CACHE_DIR": ""}
    with Server(command=image["ENTRYPOINT"], **places) as server:
        request = load_case("10mhz-00")
        checked(request, server.stub.Schedule(request))
