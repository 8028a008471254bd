"""The disk cache, with a one-line entry point in a process of its own."""

import os
import subprocess
import sys

import pytest
from numba.core.codegen import get_host_cpu_features

from ulsched.compiled.processors import levels_within

PROGRAM = """
from ulsched.compiled.jit import entry
from ulsched.compiled.warm import warm_entries
import numba, os

@entry
def double(number: int) -> int:
    return 2 * number

warm_entries()
assert numba.config.DISABLE_JIT == int(os.getenv("NUMBA_DISABLE_JIT", 0)), "the caller's setting"
print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def start(cache, **variables):
        environment = os.environ | {"ULSCHED_CACHE_DIR": str(cache)} | variables
        command = [sys.executable, tmp_path / "program.py"]
        result = subprocess.run(command, env=environment, text=True, capture_output=True)
        return result.stderr.splitlines()[-1] if result.returncode else result.stdout.split()

    return start


def test_a_second_start_loads_and_a_damaged_cache_is_rebuilt(start, tmp_path):
    cache = tmp_path / "cache"
    assert start(cache) == ["42", "0"]
    (file,) = cache.glob("*/*.nbc")
    sound = file.read_bytes()
    code = sound.index(b"\x7fELF") + 64  # Past the header, where the file still unpickles.
    for damaged in sound[:40], sound[:code] + bytes(512) + sound[code + 512 :]:
        file.write_bytes(damaged)
        assert start(cache) == ["42", "0"]
    assert start(cache) == ["42", "1"]


def test_numbas_variables_neither_stop_nor_reach_the_kernels(start, tmp_path):
    variables = {
        "NUMBA_DISABLE_JIT": "1",
        "NUMBA_DEBUG_JIT": "1",  # Compiles prints into the code.
        "NUMBA_DUMP_ASSEMBLY": "1",
        "NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator",
    }
    assert start(tmp_path / "cache", **variables) == ["42", "0"]
    assert start(tmp_path / "cache") == ["42", "1"]


def test_a_setting_that_cannot_work_is_refused_by_name(start, tmp_path):
    assert "NUMBA_NUM_THREADS=0" in start(tmp_path / "cache", NUMBA_NUM_THREADS="0")
    message = start(tmp_path / "cache", NUMBA_CPU_NAME="no-such-cpu", NUMBA_CPU_FEATURES="")
    assert "NUMBA_CPU_NAME=no-such-cpu" in message and "Unset both" in message


def test_a_cache_that_cannot_be_written_is_no_failure(start, tmp_path):
    assert start(tmp_path / "program.py" / "under a file") == ["42", "0"]


@pytest.mark.skipif(not levels_within(get_host_cpu_features()), reason="needs x86-64-v3")
def test_precompiled_code_serves_the_processors_that_can_run_it(start, tmp_path):
    package, cache = tmp_path / "precompiled", tmp_path / "cache"
    moved = f"import ulsched.compiled.cache as c\nc.PRECOMPILED = c.Path({str(package)!r})"
    (tmp_path / "program.py").write_text(moved + PROGRAM)
    assert start(package, NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="") == ["42", "0"]
    assert start(cache) == ["42", "1"]
    assert not cache.exists()
    assert start(cache, NUMBA_ENABLE_AVX="0") == ["42", "0"]


def test_a_level_needs_all_its_features():
    v3 = "+cx16,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3"
    v3 += ",+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
    v4 = v3 + ",+avx512bw,+avx512cd,+avx512dq,+avx512f,+avx512vl"
    assert levels_within(v4) == ["x86-64-v4", "x86-64-v3"]
    assert levels_within(v4.replace("+avx512vl", "-avx512vl")) == ["x86-64-v3"]
    assert levels_within(v4.replace("+fma", "-fma")) == []
