"""Posteriors on plateaus and against bounds, and what is said of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import lazaretto
from tests.arrivals import COUNTS, arrivals, between, counted
from tests.helpers import codes, message_of, refusal_of, run, scale

FALLING = [31, 28, 33, 30, 21, 17, 19, 16]


def chance_of_a_late_start(counts, latest):
    """By quadrature over the day and the factor. The rate integrates to a gamma function."""
    day, factor = np.meshgrid((np.arange(800) + 0.5) / 100, (np.arange(400) + 0.5) / 400)
    before = np.clip(day[..., None] - np.arange(len(counts)), 0, 1)
    exposure = before + (1 - before) * factor[..., None]
    logs = np.log(exposure) @ counts - (sum(counts) + 1) * np.log(exposure.sum(axis=-1))
    early = special.logsumexp(logs) + np.log(len(counts) / logs.size)
    late = np.log(latest - len(counts)) - (sum(counts) + 1) * np.log(len(counts))
    return special.expit(late - early)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_measure_that_may_lie_after_the_data_keeps_that_share(seed):
    targets = between("cut.start_day", 0, 365), between("cut.factor", 0, 1)
    request = counted(FALLING, between("rate", 0, 99), *targets) | {"seed": seed}
    request["scenario"]["interventions"] = [scale(0.5, "rate", name="cut", start_day=4)]
    late = np.mean(run("posterior", **request).draws["cut.start_day"] > len(FALLING))
    assert late == pytest.approx(chance_of_a_late_start(FALLING, 365), abs=0.03)


@pytest.mark.parametrize("prior", [None, {"kind": "lognormal", "mean": 1, "sd": 1}])
def test_a_rate_that_is_cut_off_at_1_is_warned_of(prior):
    found = run("posterior", **counted([2, 1, 3, 2], between("rate", 0, 1, prior=prior)))
    assert "'rate' is cut off at 1," in message_of(found, "at_bound")


def test_a_wide_plateau_beside_a_peak_is_a_mode():
    """A rate that saturates at 14 fits these counts far less well, but over a far wider range."""
    request = counted(COUNTS, between("rate", 0, 10_000))
    request["scenario"]["model"] = arrivals("min(rate, 14)")
    found, total = run("posterior", **request), sum(COUNTS)
    peak = special.gammaln(total + 1) + np.log(special.gammainc(total + 1, 84) / 6 ** (total + 1))
    plateau = total * np.log(14) - 84 + np.log(10_000 - 14)
    assert np.mean(found.draws["rate"] > 14) == pytest.approx(
        special.expit(plateau - peak), abs=0.03
    )
    assert "several_modes" in codes(found)


def test_draws_of_a_path_ask_for_the_scenario_that_has_it():
    draws = {"drift_beta.values.1": [0.9, 1.1]}
    refusal = refusal_of(run, "ensemble", scenario={"model": "sir"}, draws=draws)
    assert "the posterior's 'scenario'" in refusal.faults[0][1]


def test_draws_may_be_a_data_frame():
    draws = pd.DataFrame({"beta": [0.2, 0.3, 0.4]}, index=[7, 8, 9])
    found = lazaretto.ensemble(
        scenario={"model": "sir"}, draws=draws, metrics=["r0"], quantiles=[0.5]
    )
    assert found.metrics["r0"] == pytest.approx([3])
