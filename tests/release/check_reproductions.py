"""The guard of what every command stores. Too slow for `make test`: `make check-release`."""

from tests.release import results
from tests.release.compare import broken


def test_the_keys_and_columns_of_every_result(server, tmp_path):
    for run in results.RUNS:
        run(tmp_path, server.target)
    assert broken("outputs", results.survey(tmp_path)) == []
