"""A measure on a parameter that the model has stopped reading."""

import pytest

from tests.helpers import codes, message_of, scale, simulate, sir


def run_with(contact, **window):
    model = sir("contact * S * I / N", parameters={"later": 0.2, "day": 30})
    model["derived"] = {"contact": contact}
    return simulate(model, interventions=[scale(0.5, **window)])


def test_it_names_the_day_and_the_parameter_that_took_over():
    message = message_of(run_with("if(t < day, beta, later)", start_day=20), "idle_intervention")
    assert "day 30 " in message
    assert "'later'" in message


@pytest.mark.parametrize(
    ("contact", "window"),
    [
        ("if(t < day, beta, later)", {"end_day": 30}),
        ("if(t < day, beta, beta / 2)", {}),
        ("if(day <= t < 60, later, beta)", {}),
        ("if(mod(t + 4, 7) < 5, beta, later)", {}),
    ],
)
def test_nothing_is_said_while_it_still_has_a_say(contact, window):
    assert "idle_intervention" not in codes(run_with(contact, **window))
