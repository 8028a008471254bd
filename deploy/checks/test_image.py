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
    """The commands of HEALTHCHECK and ENTRYPOINT, with no right to write to the image."""
    root = tmp_path_factory.mktemp("image")
    commands = build(root)
    assert succeed("find", root / "opt", "!", "-perm", "-o+r") == "", "another user needs these"
    succeed("chmod", "-R", "a-w", root)
    # Without its capabilities, root too obeys the files' modes.
    confine = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    assert attempt(*confine, "touch", root / "opt/ulsched/new").returncode != 0
    yield {step: confine + words for step, words in commands.items()}
    succeed("chmod", "-R", "u+w", root)


def build(root):
    commands = {}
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


def test_the_user_is_numeric_and_not_root():
    assert int(dict(STEPS)["USER"].split(":")[0]) > 0


def test_serves_without_compiling_and_reports_health(image, tmp_path):
    start_s, request = time.monotonic(), load_case("10mhz-00")
    trace = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
    trace["ULSCHED_CACHE_DIR"] = str(tmp_path)
    with Server(command=image["ENTRYPOINT"], wait=False, **trace) as server:
        lines = []
        while (line := server.process.stdout.readline()).startswith("[cache]"):
            lines.append(line)
        server.connect(line)
        print(f"\nthe image started in {time.monotonic() - start_s:.1f} s")
        assert health_of(server.channel) == "SERVING"
        checked(request, server.stub.Schedule(request))
        port = {"ULSCHED_METRICS_PORT": server.metrics_address.split(":")[1]}
        succeed(*image["HEALTHCHECK"], env=os.environ | port)
    assert server.process.returncode == 0
    assert attempt(*image["HEALTHCHECK"], env=os.environ | port).returncode == 1
    (loaded,) = (line for line in lines if "data loaded" in line)
    assert str(Path(image["ENTRYPOINT"][-1]).parents[1]) in loaded and "/precompiled/" in loaded


def test_compiles_for_a_cpu_that_its_kernels_do_not_fit(image, tmp_path):
    request = load_case("10mhz-00")
    with Server(
        command=image["ENTRYPOINT"], ULSCHED_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic"
    ) as server:
        checked(request, server.stub.Schedule(request))
    assert any(tmp_path.glob("*/*.nbc"))
