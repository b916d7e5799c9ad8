import subprocess
import sys

import pytest

from lazaretto.models.operations import OPERATIONS
from lazaretto.service.presentation import examples_for, presentation_of


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_has_a_summary_a_table_a_chart_and_an_example(name):
    shown = presentation_of(OPERATIONS[name].result)
    missing = [part for part, function in shown._asdict().items() if function is None]
    assert missing == (["table", "chart"] if name == "validate" else [])
    assert examples_for(name)


def test_a_server_does_not_load_matplotlib_to_know_what_it_offers():
    program = (
        "import sys; from lazaretto.service.app import create_app; create_app().openapi(); "
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
