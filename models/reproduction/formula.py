"""Derives R0 as a term of the parameters. `formula_text` writes it out."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.next_generation.splitting import gains_and_losses, split_flows
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import seeing_a_trace, vanishing
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.tangents import tangents
from lazaretto.models.language.terms import (
    ONE,
    TIME,
    TWO,
    ZERO,
    Term,
    apply,
    input_,
    number,
)
from lazaretto.models.reproduction.disease_free import uninfected_model

Matrix = list[list[Term]]

_MOST_ROWS, _MOST_WORK = 24, 100_000


def r0_term(model: Model, state: Floats, inputs: Floats, r0: float) -> Term | None:
    """None if there is no formula to give. One that misses the number `r0` is never returned."""
    if len(model.infected) > _MOST_ROWS or len(model.infected) * model.size > _MOST_WORK:
        return None
    general = _general_r0(model)
    if general is None:
        return None
    solved = _disease_free_terms(model)
    values = _values(list(solved.values()), state, inputs)
    known = {
        terms.state(row): term
        for row, term in solved.items()
        if abs(values[term] - state[row]) <= 1e-9 * state[row]
    }
    term = terms.rewrite([general], known.get)[0]
    values = _values([term], state, inputs)
    if not abs(values[term] - r0) <= 1e-9 * r0:
        return None
    return _branches_taken(term, values)


def _values(roots: list[Term], state: Floats, inputs: Floats) -> dict[Term, float]:
    return terms.values(roots, lambda leaf: (state if leaf.op == "state" else inputs)[leaf.index])


def _generic_values(model: Model, roots: list[Term]) -> dict[Term, float]:
    """At numbers with no coincidences, so that what cancels there cancels always."""
    draw = np.random.default_rng(0).uniform
    state, inputs = (draw(0.2, 0.8, len(x) + 1) for x in (model.compartments, model.parameters))
    return _values(roots, state, inputs)


def _branches_taken(root: Term, values: dict[Term, float]) -> Term:
    """Of each kink and condition, the branch that holds at these values."""
    new: dict[Term, Term] = {}
    for term in terms.in_order([root]):
        if term.op in ("if_zero", "if_less"):
            a, b = values[term.args[0]], values[term.args[1]]
            holds = a == 0 if term.op == "if_zero" else a < b
            new[term] = new[term.args[-2 if holds else -1]]
        else:
            new[term] = apply(term.op, *(new[arg] for arg in term.args)) if term.args else term
    return new[root]


def _slopes(roots: list[Term], rows: list[int]) -> Matrix:
    def column(leaf: Term) -> list[Term]:
        return tangents(roots, lambda term: ONE if term is leaf else ZERO)

    columns = [column(terms.state(row)) for row in rows]
    return [[each[i] for each in columns] for i in range(len(roots))]


def _emptied(roots: list[Term], rows: set[int]) -> list[Term]:
    empty = dict.fromkeys([TIME, *map(terms.state, rows)], ZERO)
    return terms.rewrite(roots, empty.get)


def _eliminate(rows: Matrix, pivot: int) -> None:
    """One step of Gauss-Jordan elimination."""
    lead = rows[pivot] = [entry / rows[pivot][pivot] for entry in rows[pivot]]
    lead[pivot] = ONE
    for i, row in enumerate(rows):
        if i != pivot and row[pivot] is not ZERO:
            rows[i] = [entry - row[pivot] * above for entry, above in zip(row, lead, strict=True)]
            rows[i][pivot] = ZERO


@per_model
def _general_r0(model: Model) -> Term | None:
    """R0 in terms of the parameters and the uninfected compartments."""
    infected, k = set(model.infected), len(model.infected)
    gains, losses = gains_and_losses(model, split_flows(model).flows, split_flows(model).flows)
    roots = seeing_a_trace(terms.without_delays(gains + losses), infected)
    slopes = _slopes(roots, list(model.infected))
    slopes = [_emptied(row, infected) for row in slopes]
    new, moves = slopes[:k], slopes[k:]
    entries = [i for i in range(k) if any(entry is not ZERO for entry in new[i])]
    rows = [moves[i] + [ONE if i == entry else ZERO for entry in entries] for i in range(k)]
    for pivot in range(k):
        if rows[pivot][pivot] is not ZERO:
            _eliminate(rows, pivot)
    matrix = [
        [terms.total(new[i][m] * rows[m][k + j] for m in range(k)) for j in range(len(entries))]
        for i in entries
    ]
    return _spectral_radius(model, matrix) if entries else ZERO


def _spectral_radius(model: Model, matrix: Matrix) -> Term | None:
    values = _generic_values(model, [entry for row in matrix for entry in row])
    numbers = np.array([[values[entry] for entry in row] for row in matrix], dtype=np.float64)
    count, groups = connected_components(numbers != 0, connection="strong")
    radius = ZERO
    for group in range(count):
        rows = np.flatnonzero(groups == group)
        block = numbers[rows][:, rows]
        links = [matrix[i][j] for i in rows for j in rows if matrix[i][j] is not ZERO]
        trace = terms.total(matrix[i][i] for i in rows)
        if len(rows) == 1 or np.allclose(
            block * block[0, 0], np.outer(block[:, 0], block[0]), 1e-11, 0
        ):
            own = trace
        elif len(links) == len(rows):
            # One cycle, as from hosts to vectors and back.
            product = ONE
            for link in links:
                product *= link
            own = product ** (ONE / number(len(rows)))
        elif len(rows) == 2:
            (a, b), (c, d) = ([matrix[i][j] for j in rows] for i in rows)
            own = (trace + apply("sqrt", (a - d) ** TWO + number(4) * b * c)) / TWO
        else:
            return None
        if own is not ZERO:
            radius = own if radius is ZERO else apply("max", radius, own)
    return radius


def _connected(model: Model, row: int) -> set[int]:
    """The compartments that flows join to this one."""
    ends = [{f.source, f.target} for f in model.flows]
    group = {row}
    while more := {end for pair in ends if pair & group for end in pair if end is not None} - group:
        group |= more
    return group


@per_model
def _disease_free_terms(model: Model) -> dict[int, Term]:
    """The disease-free state as it is if the flows without infection are linear."""
    healthy = [row for row in range(len(model.compartments)) if row not in model.infected]
    population, alone = input_(len(model.parameters)), uninfected_model(model)
    found = dict.fromkeys(healthy, ZERO)
    if alone is None or not healthy:
        return found | dict.fromkeys(healthy[:1], population)
    rates, reached = [flow.rate for flow in alone.flows], {healthy[0]}
    while True:
        idle = vanishing(rates, set(healthy) - reached)
        fed = {f.target for f in alone.flows if f.target is not None and f.rate not in idle}
        if fed <= reached:
            break
        reached |= fed
    if len(reached) > _MOST_ROWS or len(reached) * model.size > _MOST_WORK:
        return {}
    unknowns, net = sorted(reached), alone.net_rates()
    roots = [net[row] for row in unknowns]
    sides = zip(_slopes(roots, unknowns), roots, strict=True)
    rows = [_emptied([*slopes, -root], set(healthy)) for slopes, root in sides]
    for pivot in range(len(rows)):
        lead = rows[pivot][pivot]
        if abs(_generic_values(model, [lead])[lead]) < 1e-12:
            # The equation repeats the others, as in a closed population, and the total replaces it.
            group = _connected(alone, unknowns[pivot])
            rows[pivot] = [ONE if row in group else ZERO for row in unknowns]
            rows[pivot].append(population if healthy[0] in group else ZERO)
            for earlier in range(pivot):
                _eliminate(rows, earlier)
        _eliminate(rows, pivot)
    return found | {row: rows[i][-1] for i, row in enumerate(unknowns)}
