import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lazaretto.service.formats.as_csv import to_csv


def read(table):
    return list(csv.reader(io.StringIO(to_csv(table).decode(), newline="")))


@given(st.text(st.sampled_from('a=+-@",;\t\r\n é')))
def test_text_stays_one_cell_and_never_becomes_a_formula(text):
    (cell, _), (same, _) = read([(text, [text]), ("x", [1])])
    assert cell == same
    assert cell in (text, "'" + text)
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))


def test_numbers_keep_their_sign_and_a_gap_is_empty():
    table = [("a", np.array([-1.5, np.nan])), ("b", [None, -2.0])]
    assert read(table) == [["a", "b"], ["-1.5", ""], ["", "-2.0"]]


def test_stochastic_runs_give_a_column_for_each_figure_and_each_whole_run(client):
    scenario = {"model": "sir", "population": 300, "days": 30}
    request = {
        "scenario": scenario,
        "series": ["I"],
        "quantiles": [0.5],
        "trajectories": 2,
        "seed": 1,
    }
    want = client.post("/v1/stochastic", json=request).json()
    text = client.post("/v1/stochastic", json=request, headers={"Accept": "text/csv"}).text
    header, *rows = (line.split(",") for line in text.splitlines())
    columns = dict(zip(header, np.array(rows, dtype=float).T.tolist(), strict=True))
    assert columns == {
        "time": want["time"],
        "share extinct": want["extinction"],
        "I mean": want["means"]["I"],
        "I sd": want["deviations"]["I"],
        "I q0.5": want["series"]["I"][0],
        **{f"I run {at + 1}": run for at, run in enumerate(want["trajectories"]["I"])},
    }
