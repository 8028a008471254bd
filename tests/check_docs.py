"""Every Python and shell snippet of the README and the docs runs: `make check-docs`.

A page's snippets run in order as one program, in a folder that has `examples/` and the files that
the page takes for the reader's. The address that the docs use for a running server is replaced by
that of one started here. `shell_snippets.py` says which commands are shortened or only checked.
"""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

from tests.shell_snippets import ROOT, SnippetError, bounded

SNIPPET = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
#: Any other fence would hide a snippet from this test. One without a language holds output or data.
FENCES = {"```", "```python", "```sh", "```cpp", "```json"}
LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost):\d+")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def as_python(snippet, target):
    """A call for each line of shell, on the line where it starts."""
    code = ""
    for line in re.findall(r"(?:.*\\\n)*.*\n", snippet):
        if command := bounded(line.replace("\\\n", "").strip(), target):
            words = ["bash", "-o", "pipefail", "-c", command]
            code += f"__import__('subprocess').check_call({words})"
        code += "\n" * line.count("\n")
    return code


def program(text, target):
    """The snippets on the lines where the page has them, so that a traceback points there."""
    code, text = "", LOOPBACK.sub(target, text)
    for snippet in SNIPPET.finditer(text):
        code += "\n" * (text.count("\n", 0, snippet.start(2)) - code.count("\n"))
        code += snippet[2] if snippet[1] == "python" else as_python(snippet[2], target)
    return code


def write_readers_files(folder):
    channels = np.random.default_rng(1).normal(size=(3, 25, 4, 2)) @ [1, 1j]  # User, RB, antenna.
    savemat(folder / "cell.mat", {"channels": channels, "max_power_dbm": 15})
    np.save(folder / "channels.npy", 1e-6 * channels.transpose(0, 2, 1).repeat(12, axis=2))
    (folder / "snr.csv").write_text("rnti,rb_snr_db,num_rbs\n61,12,50\n62,7,50\n")
    (folder / "recorded").mkdir()
    shutil.copy(ROOT / "examples/request.json", folder / "recorded")


def run(text, folder, target):
    shutil.copytree(ROOT / "examples", folder / "examples")
    write_readers_files(folder)
    (folder / "page.py").write_text(program(text, target))
    command = [sys.executable, "-W", "error::UserWarning", "page.py"]
    return subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=900
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if SNIPPET.search(page.read_text())], ids=lambda page: page.name
)
def test_the_snippets_run(page, server, tmp_path):
    result = run(page.read_text(), tmp_path, server.target)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_fence_hides_a_snippet(page):
    assert set(re.findall(r"^.*(?:```|~~~).*", page.read_text(), re.MULTILINE)) <= FENCES


def test_a_broken_snippet_fails_at_its_line(tmp_path):
    result = run("```python\na = 1\n```\ntext\n```python\nprint(a, b)\n```\n", tmp_path, "")
    assert result.returncode != 0
    assert "line 6" in result.stderr
    assert "name 'b'" in result.stderr


@pytest.mark.parametrize(
    "line",
    [
        "ulsched schedule gone.json | make test",
        "ulsched load gone.json --find-max-rate --max-p99-ms 5",
        "docker compose --file deploy/gone.json up",
    ],
)
def test_a_broken_shell_snippet_fails_at_its_line(line, server, tmp_path):
    result = run(f"```sh\n# Fine:\nmake \\\n  demo\n{line}\n```\n", tmp_path, server.target)
    assert result.returncode != 0
    assert "line 5" in result.stderr
    assert "gone.json: No such file" in result.stderr.replace("'", "")


def test_shell_and_python_take_turns(tmp_path):
    snippets = (
        "```python\nopen('first.json', 'w').close()\n```\n"
        "```sh\nulsched load first.json --find-max-rate && ulsched thresholds --json > next\n```\n"
        "```python\nprint(open('next').read())\n```\n"
    )
    assert '"format_version": 1' in run(snippets, tmp_path, "").stdout


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("frobnicate --all", "no rule for frobnicate"),
        ("make test && frobnicate", "no rule for frobnicate"),
        ("make test; frobnicate", "the shell's ;"),
        ("ulsched schedule $REQUEST", "the shell's .REQUEST"),
        ("ulsched shedule cell.mat", "no such command"),
        ("ulsched reproduce everything", "no such command"),
        ("ulsched reproduce qos --dorps 2", "--dorps"),
        ("ulsched emulate --ttis 0", "--ttis 0: .*1"),  # Though the test sets its own.
        ("ulsched schedule cell.mat --target unix:other.sock", "only a server on 127.0.0.1"),
        ("ulsched-server --realtime-cores 1", "refuses"),
        ("make tests-please", "No rule to make"),
        ("make docs", "Nothing to be done"),
        ("make ns3 NS3_FALGS=--seeds", "no recipe uses NS3_FALGS"),
        ("build/cpp/gnb", "No rule to make"),
    ],
)
def test_a_wrong_or_unknown_command_is_refused_before_it_runs(line, complaint):
    with pytest.raises(SnippetError, match=complaint):
        program(f"```sh\n{line}\n```\n", "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{path}#{anchor}"
