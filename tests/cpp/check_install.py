"""Programs outside the checkout build against the installed library, and call a server."""

import os
import shutil
import subprocess

import pytest

from tests.cells import cell, flat_user
from tests.cpp.programs import BUILD, NO_TIMEOUT, ROOT, parsed, remote, replay
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb

LIBRARY = ROOT / "client" / "cpp"
REQUEST = cell(25, [flat_user(70)])
WARNINGS = "-Wall -Wextra -Wpedantic -Werror"


def shell(command, folder, **env):
    subprocess.run(command, shell=True, check=True, cwd=folder, env=os.environ | env)


def built(language, program, tool, prefix, folder):
    shutil.copytree(LIBRARY / "tests" / language, folder, dirs_exist_ok=True)
    flags = "$(pkg-config --cflags --libs ulsched-{})"
    commands = {
        "c": f"cc -std=c99 {WARNINGS} remote.c -o remote {flags.format('connection')}",
        "cxx": f"c++ -std=c++14 {WARNINGS} replay.cc -o replay {flags.format('client')}",
    }
    if tool == "cmake":
        shell("cmake . && cmake --build .", folder, CMAKE_PREFIX_PATH=str(prefix))
    else:
        shell(commands[language], folder, PKG_CONFIG_PATH=str(prefix / "lib" / "pkgconfig"))
    return folder / program


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Moved after it was installed, so no absolute path can stand in for a missing file."""
    folder = tmp_path_factory.mktemp("installed")
    shell(f"cmake --install '{BUILD}/release' --prefix first && mv first moved", folder)
    return folder / "moved"


@pytest.mark.parametrize("tool", ["cmake", "pkg-config"])
def test_a_cxx_program_schedules(server, prefix, tmp_path, tool):
    program = built("cxx", "replay", tool, prefix, tmp_path)
    (answer,) = replay([("schedule", True, server.target, NO_TIMEOUT, REQUEST)], program)
    assert checked(REQUEST, parsed(pb.ScheduleResponse, answer.split()[1])).grants


@pytest.mark.parametrize("tool", ["cmake", "pkg-config"])
def test_a_c_program_schedules_without_protobuf(server, prefix, tmp_path, tool):
    program = built("c", "remote", tool, prefix, tmp_path)
    with remote(server.target, program=program) as connection:
        assert connection.schedule(REQUEST).grants
        assert "protobuf" not in (connection.proc / "maps").read_text().replace(str(tmp_path), "")


def test_the_connection_alone_builds_without_protobuf_or_python(server, tmp_path):
    options = (
        "-DULSCHED_CLIENT=OFF -DBUILD_SHARED_LIBS=ON -DCMAKE_BUILD_TYPE=None"
        " -DCMAKE_DISABLE_FIND_PACKAGE_Protobuf=ON -DCMAKE_DISABLE_FIND_PACKAGE_Python3=ON"
    )
    steps = (
        f"cmake -S '{LIBRARY}' -B b {options} && cmake --build b && cmake --install b --prefix p"
    )
    shell(steps, tmp_path)
    program = built("c", "remote", "cmake", tmp_path / "p", tmp_path / "outside")
    with remote(server.target, program=program) as connection:
        assert connection.schedule(REQUEST).grants
