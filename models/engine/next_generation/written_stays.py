"""Recognises a fixed stay that is written out by hand: what leaves is what came, a lag later.

It may be written in many ways, so the test is numerical, at values with no coincidences.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.language.stays import exit_rate, is_proportional
from lazaretto.models.language.terms import ONE, READS_PAST, TIME, ZERO, Term, apply

_SAMPLES, _MOST_LAGS = 4, 6


class WrittenStay(NamedTuple):
    length: Term
    early_exits: Term
    """The rate per head of its other outflows, such as deaths."""
    rates: dict[int, Term]
    """For each delayed outflow by its position: a rate with the same mean stay and shares."""


def written_stays(model: Model, rows: Iterable[int]) -> dict[int, WrittenStay]:
    found = {row: _stay_in(model, row) for row in rows if row not in model.stages}
    return {row: stay for row, stay in found.items() if stay}


def _lags(rates: list[Term]) -> list[Term]:
    pasts = (term for term in terms.in_order(rates) if term.op == "past")
    return list(dict.fromkeys(past.args[1] for past in pasts))[:_MOST_LAGS]


def _sampled(model: Model, root: Term, ago: Term = ZERO) -> np.ndarray:
    """Along made-up trajectories, that long before some made-up times."""
    draw = np.random.default_rng(0).uniform
    inputs, phases = draw(0.2, 0.8, len(model.parameters) + 1), draw(0, 6, len(model.compartments))

    def constant(term: Term) -> float:
        return float(terms.values_at([term], None, inputs)[0])

    def leaf(term: Term) -> np.ndarray | float:
        term, lag = term.args or (term, ZERO)
        time = np.arange(_SAMPLES) - constant(lag + ago)
        if term.op == "state":
            return np.asarray(0.5 + 0.3 * np.sin(time + phases[term.index]))
        return time if term is TIME else float(inputs[term.index])

    return np.asarray(terms.values([root], leaf)[root])


def _stay_in(model: Model, row: int) -> WrittenStay | None:
    outflows = {at: flow for at, flow in enumerate(model.flows) if flow.source == row}
    delayed = {at: flow.rate for at, flow in outflows.items() if flow.rate.reads & READS_PAST}
    others = [flow for at, flow in outflows.items() if at not in delayed]
    if not delayed or not all(is_proportional(flow.rate, row) for flow in others):
        return None
    early, leaving = exit_rate(others, row), terms.total(delayed.values())
    arriving = terms.total(flow.rate for flow in model.flows if flow.target == row)
    lengths = [late - soon for late in _lags([leaving]) for soon in [ZERO, *_lags([arriving])]]
    for length in () if early.reads else lengths:
        survivors = _sampled(model, arriving, length) * _sampled(
            model, apply("exp", -early * length)
        )
        if not np.allclose(_sampled(model, leaving), survivors, rtol=1e-9, atol=0):
            continue
        shares = {at: ONE if rate is leaving else rate / leaving for at, rate in delayed.items()}
        if not all(
            math.isclose(np.ptp(_sampled(model, s)), 0, abs_tol=1e-9) for s in shares.values()
        ):
            return None
        thinned = early / (apply("exp", early * length) - ONE)
        rate = apply("if_zero", early, ONE / length, thinned) * terms.state(row)
        return WrittenStay(length, early, {at: _constant(s) * rate for at, s in shares.items()})
    return None


def _constant(share: Term) -> Term:
    """It does not depend on the state that it reads, so any will do."""
    (present,) = terms.without_delays([share])
    anywhere = {TIME: ZERO} | {
        terms.state(row): terms.number(1 / (2 + row)) for row in terms.leaves([present], "state")
    }
    return terms.rewrite([present], anywhere.get)[0]
