"""The general method gives what the papers derive by hand."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from tests.helpers import run, simulate

RATE, SHARE = st.floats(0.01, 2), st.floats(0.01, 0.99)
examples = settings(max_examples=15, deadline=None, derandomize=True)


def rates(names, **others):
    return st.fixed_dictionaries(dict.fromkeys(names.split(), RATE) | others)


def analysed(model, parameters, r0):
    result = run("analyze", model=model, parameters=parameters)
    assert result.r0 == approx(r0, rel=1e-9)
    names = result.scenario.parameters | result.disease_free.state
    names |= {"N": result.scenario.population, "exp": math.exp}
    assert eval(result.r0_formula.replace("^", "**"), names) == approx(r0, rel=1e-9)
    return result


@examples
@given(rates("beta gamma sigma"))
def test_sir_and_seir(p):
    beta, gamma, sigma = p["beta"], p["gamma"], p["sigma"]
    sir = analysed("sir", {"beta": beta, "gamma": gamma}, beta / gamma)
    seir = analysed("seir", p, beta / gamma)
    assert sir.growth_rate == approx(beta - gamma, abs=1e-11)
    assert (seir.growth_rate + sigma) * (seir.growth_rate + gamma) == approx(beta * sigma)
    assert seir.next_generation_matrix == [approx([beta / gamma] * 2), [0, 0]]
    assert sir.endemic == seir.endemic == []


@examples
@given(rates("beta alpha eta gamma"))
def test_siqr(p):
    exit_rate = p["alpha"] + p["eta"]
    result = analysed("siqr", p, p["beta"] / exit_rate)
    assert result.r0_elasticities["eta"] == approx(-p["eta"] / exit_rate, abs=1e-8)
    if (growth := p["beta"] - exit_rate) > 1e-3:
        shares = result.early_composition
        assert result.doubling_time == approx(math.log(2) / growth)
        assert shares["I"] / shares["Q"] == approx((p["gamma"] + growth) / p["eta"])


@examples
@given(rates("beta", omega=SHARE, tau_i=st.floats(8, 20), tau_e=st.floats(0, 7)))
def test_sair(p):
    exit_rate = p["omega"] / p["tau_i"] + (1 - p["omega"]) / (p["tau_i"] - p["tau_e"])
    analysed("sair", p, p["beta"] / exit_rate)


@examples
@given(rates("beta1 beta2 gamma alpha1 alpha2 rho1 rho2 nu", mu=st.floats(1e-5, 0.5)))
def test_sqir(p):
    nu, mu, gamma = p["nu"], p["mu"], p["gamma"]
    delta, omega = mu + p["alpha1"] + p["rho1"], mu + gamma + p["alpha2"] + p["rho2"]
    r0 = nu * (gamma * p["beta1"] + delta * p["beta2"]) / (mu * omega * delta)
    assume(abs(r0 - 1) > 1e-5)
    result = analysed("sqir", p, r0)
    i = nu / omega * (1 - 1 / r0)
    q = gamma * i / delta
    state = {"S": nu / mu / r0, "Q": q, "I": i, "R": (p["rho1"] * q + p["rho2"] * i) / mu}
    assert [each.state for each in result.endemic] == [approx(state, rel=1e-9)] * (r0 > 1)
    assert all(each.stability == "stable" for each in result.endemic)
    assert result.disease_free.stability == ("unstable" if r0 > 1 else "stable")
    by_mu = (
        -1
        - mu / omega
        - mu / delta * gamma * p["beta1"] / (gamma * p["beta1"] + delta * p["beta2"])
    )
    assert result.r0_elasticities["nu"] == approx(1, abs=1e-7)
    assert result.r0_elasticities["mu"] == approx(by_mu, abs=1e-7)


@pytest.mark.parametrize("model", ["asiqr", "asiqr-conserving"])
@examples
@given(rates("beta xi sigma epsilon mu", p=SHARE, tau=st.floats(0.5, 8), d=st.floats(1e-4, 0.01)))
def test_asiqr(model, p):
    d, tau = p["d"], p["tau"]
    contact = 0.8 * p["beta"] * (math.exp(-d * tau) if model == "asiqr-conserving" else 1)

    def offspring(growth):
        seen = (1 - p["p"]) * p["xi"] / (growth + p["sigma"] + d)
        unseen = p["p"] / (growth + p["epsilon"] + p["mu"] + d)
        return contact * math.exp(-growth * tau) * (seen + unseen)

    result = analysed(model, p | {"b": 8e6 * d}, offspring(0))
    assert [each.state["S"] for each in result.endemic] == [approx(8e6 / result.r0)] * (
        result.r0 > 1
    )
    if result.r0 > 1:
        growth = brentq(lambda rate: offspring(rate) - 1, 0, 10)
        assert result.growth_rate == approx(growth)
        assert result.disease_free.eigenvalues[0].real == approx(growth)


@pytest.mark.parametrize(("beta2", "endemic"), [(0.002, False), (0.2, True)])
def test_sqir_approaches_the_stable_state(beta2, endemic):
    parameters = {"beta2": beta2, "mu": 0.01, "nu": 0.5}
    result = run("analyze", model="sqir", parameters=parameters)
    final = simulate("sqir", parameters=parameters, days=10_000, step=1000).summary.final
    assert (result.r0 > 1) == endemic
    assert final == approx((result.endemic[0] if endemic else result.disease_free).state, abs=1e-6)
