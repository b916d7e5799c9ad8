"""Requests generated from our own schema. `python -m benchmarks fuzzing` runs for longer."""

from benchmarks.fuzzing import SMALL_LIMITS, fuzz, statuses
from tests.servers import Server


def test_generated_requests_get_no_500_and_only_replies_that_the_schema_describes(tmp_path):
    with Server(tmp_path, **SMALL_LIMITS) as server:
        outcome = fuzz(server, "--seed", "1", "--phases", "examples,fuzzing", "--max-examples", "4")
        counts = statuses(server)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    assert counts[500] == 0
    assert counts[200] >= 10
    assert counts[202] >= 1
    assert counts[422] >= 10
