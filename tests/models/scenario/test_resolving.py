import pytest

from tests.helpers import refusal_of, scale, simulate, single, sir

SET = {"kind": "set", "parameter": "beta", "value": 0.1}
MOVE = {"kind": "transfer", "source": "S", "target": "I"}


def test_the_echo_has_every_default_and_leaves_the_remainder_out():
    echo = simulate("siqr", preset="brazil-2020", interventions=[scale(0.5)]).scenario
    assert (echo.initial, echo.days, echo.interventions[0].name) == ({"I": 8}, 365, "scale_1")
    assert simulate(**echo.model_dump()).scenario == echo


def test_the_last_row_is_the_end_even_if_the_step_does_not_divide_it():
    assert simulate("sir", days=10, step=4).time.tolist() == [0, 4, 8, 10]
    assert simulate("sir", days=0.4, step=0.1).time.tolist() == [0, 0.1, 0.2, 0.3, 0.4]


def test_a_measures_end_date_is_included():
    dated = scale(0, start_date="2024-02-28", end_date="2024-02-29")
    result = simulate("sir", start_date="2024-02-27", end_date="2024-03-02", interventions=[dated])
    assert [event.day for event in result.events] == [1, 3]
    assert result.dates[2:] == ["2024-02-29", "2024-03-01", "2024-03-02"]


def test_an_end_date_replaces_a_presets_days():
    result = simulate("sqir", preset="first-wave", start_date="2024-01-01", end_date="2024-01-03")
    assert (result.scenario.days, result.scenario.step) == (2, 0.05)


@pytest.mark.parametrize(
    ("model", "fields", "pointer", "words"),
    [
        ("sirr", {}, "/model", "'sir'"),
        ("sir", {"dayz": 1}, "/dayz", "'days'"),
        ("siqr", {"preset": "brasil-2020"}, "/preset", "'brazil-2020'"),
        ("sir", {"parameters": {"Beta": 1}}, "/parameters/Beta", "'beta'"),
        ("sir", {"parameters": {"beta": "1"}}, "/parameters/beta", "number"),
        ("sair", {"parameters": {"tau_e": 14}}, "/parameters/tau_e", "tau_i > tau_e"),
        ("sir", {"initial": {"S": 5, "I": 1}}, "/initial", "population"),
        ("sir", {"population": 5}, "/initial", "population"),
        (single("0", population=None), {}, "/population", "no default"),
        ("sir", {"series": ["new_infection"]}, "/series/0", "'new_infections'"),
        ("sir", {"end_date": "2024-01-01"}, "/end_date", "start_date"),
        ("sir", {"start_date": "2023-02-29"}, "/start_date", "real date"),
        ("sir", {"start_date": "9999-12-01"}, "/days", "9999"),
        ("sir", {"days": 100_000}, "/step", "LAZARETTO_MAX_ROWS"),
        ("sir", {"days": 1e308, "step": 1e-308}, "/step", "LAZARETTO_MAX_ROWS"),
        ("sir", {"interventions": [scale(1)] * 1001}, "/interventions", "1,000"),
        ("sir", {"interventions": [{"kind": "scal"}]}, "/interventions/0/kind", "'scale'"),
        ("sir", {"interventions": [scale(1, rampe=1)]}, "/interventions/0/rampe", "'ramp'"),
        ("sir", {"interventions": [scale(1, name="a")] * 2}, "/interventions/1/name", "taken"),
        ("sir", {"interventions": [SET, SET | {"start_day": 9}]}, "/interventions/1", "overlap"),
        ("sir", {"interventions": [MOVE]}, "/interventions/0", "'amount' or 'fraction'"),
        ("asiqr", {"interventions": [scale(2, "tau")]}, "/interventions/0/parameter", "delay"),
        (
            "sair",
            {"interventions": [scale(4, "omega", start_day=9)]},
            "/interventions/0",
            "omega <= 1",
        ),
        (
            "sair",
            {"interventions": [scale(0, "tau_i", ramp=14)]},
            "/interventions/0",
            "tau_i > tau_e",
        ),
        (single("X^2"), {}, "/model", "near day 1"),
        (single("1000 * X"), {}, "/model", "blows up"),
        (single("log(-X)"), {}, "/model", "not a finite number"),
        (single("1 / (t - 3)"), {}, "/model", "day 3"),
        (sir("delay(I, beta - 1)"), {}, "/parameters/beta", "lag"),
    ],
)
def test_a_refusal_points_to_the_field_and_names_the_cause(model, fields, pointer, words):
    at, detail = refusal_of(simulate, model, **fields).faults[0]
    assert at == pointer
    assert words in detail
