"""The contract follows buf's rules and keeps every promise of the last release."""

import shutil

import pytest

from deploy.checks.tools import DEPLOY, ROOT, attempt, succeed

BREAKING = ("buf", "breaking", "--against", DEPLOY / "released-contract.binpb")


def edited_contract(folder, old, new):
    shutil.copy(ROOT / "buf.yaml", folder)
    contract = shutil.copytree(ROOT / "proto", folder / "proto") / "ulsched/v1/scheduler.proto"
    assert old in contract.read_text()
    contract.write_text(contract.read_text().replace(old, new))
    return folder


def test_lint():
    succeed("buf", "lint")


def test_nothing_released_is_broken():
    succeed(*BREAKING)


@pytest.mark.parametrize(
    "new", ["uint32 riv = 99;", "uint32 indication = 3;", "string riv = 3;", ""]
)
def test_a_break_is_caught(tmp_path, new):
    result = attempt(*BREAKING, cwd=edited_contract(tmp_path, "uint32 riv = 3;", new))
    assert result.returncode != 0
    assert '"Grant"' in result.stdout


def test_an_addition_is_no_break(tmp_path):
    new = "uint32 riv = 3;\n  uint32 added = 999;"
    succeed(*BREAKING, cwd=edited_contract(tmp_path, "uint32 riv = 3;", new))
