"""A model's gains and losses by compartment, and their slopes, with t frozen at 0."""

from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import base_placement, in_cells, moves_between_cells
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.equations.stays import stages_written_out
from lazaretto.models.engine.solve import evaluate
from lazaretto.models.errors import check_limit
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.stays import per_head
from lazaretto.models.language.tangents import tangents
from lazaretto.models.language.terms import ONE, READS_STATE, TIME, ZERO, Term, apply, input_
from lazaretto.schemas.limits import Limits

GAINS, LOSSES, TRANSIT = range(3)

_BYTES_A_SLOPE = 100


@dataclass(frozen=True)
class _Compiled:
    pieces: list[Flow]
    lag_is_local: list[bool]
    rates: Code
    """Each piece's rate, then the lags."""
    values: Code
    slopes: Code
    exits: dict[int, Code]
    """For each compartment with stages, what one person there adds to the rates."""


def _frozen_flows(model: Model) -> list[Flow]:
    def frozen(term: Term) -> Term | None:
        if term.op == "past" and term.args[0].op == "input":
            return term.args[0]
        return ZERO if term is TIME else None

    rates = terms.rewrite([flow.rate for flow in model.flows], frozen)
    return [replace(flow, rate=rate) for flow, rate in zip(model.flows, rates, strict=True)]


def _pieces(flows: list[Flow]) -> list[Flow]:
    """Splits a rate such as r S (1 - S/K) into one flow each way, so that neither changes sign."""
    parts: dict[Term, tuple[Term, Term]] = {}
    for term in terms.in_order(flow.rate for flow in flows):
        parts[term] = (term, ZERO)
        if term.reads and term.args:
            (a, a_back), (b, b_back) = parts[term.args[0]], parts[term.args[-1]]
            match term.op:
                case "+":
                    parts[term] = (a + b, a_back + b_back)
                case "-":
                    parts[term] = (a + b_back, a_back + b)
                case "neg":
                    parts[term] = (a_back, a)
                case "*":
                    parts[term] = (a * b + a_back * b_back, a * b_back + a_back * b)
                case "/":
                    parts[term] = (a / term.args[1], a_back / term.args[1])
    pieces = [replace(flow, rate=parts[flow.rate][0]) for flow in flows]
    pieces += [Flow(None, flow.target, flow.source, parts[flow.rate][1]) for flow in flows]
    return [piece for piece in pieces if piece.rate is not ZERO]


def _in_transit(model: Model, flows: list[Flow], lags: list[Term], first: int) -> list[Term]:
    """What the delayed flows have yet to deliver to each compartment, at a steady state.

    It is counted from a reference state, which is read from the inputs at `first`.
    """

    def rates_with_past_of(lag: Term | None) -> list[Term]:
        def held(term: Term) -> Term | None:
            if term.op == "past":
                leaf = term.args[0]
                return leaf if term.args[1] is lag else input_(first + leaf.index)
            return input_(first + term.index) if term.op == "state" else None

        return terms.rewrite([flow.rate for flow in flows], held)

    reference = rates_with_past_of(None) if lags else []
    return model.net_rates(
        replace(flow, rate=lag * (rate - base))
        for lag in lags
        for flow, rate, base in zip(flows, rates_with_past_of(lag), reference, strict=True)
        if rate.reads & READS_STATE
    )


@per_model
def _compiled(model: Model) -> _Compiled:
    """The inputs are the parameters, N, a reference state, a direction and a weight a lag."""
    n, first = len(model.compartments), base_inputs(model)
    flows = _frozen_flows(model)
    pieces = _pieces(flows)
    rates = [piece.rate for piece in pieces]
    lags = list(dict.fromkeys(t.args[1] for t in terms.in_order(rates) if t.op == "past"))
    one_way = [replace(piece, rate=apply("max", piece.rate, ZERO)) for piece in pieces]
    one_way += [Flow(None, p.target, p.source, apply("max", -p.rate, ZERO)) for p in pieces]
    one_way += model.moves
    gains = model.net_rates(replace(flow, source=None) for flow in one_way)
    losses = model.net_rates(replace(flow, source=None, target=flow.source) for flow in one_way)
    roots = gains + losses + _in_transit(model, flows, lags, first)
    weights = {lag: input_(first + 2 * n + i) for i, lag in enumerate([ZERO, *lags])}

    def seed(term: Term) -> Term:
        leaf, lag = term.args or (term, ZERO)
        weight = weights[lag] if lags else ONE
        return input_(first + n + leaf.index) * weight if leaf.op == "state" else ZERO

    lag_is_local = base_placement(model).are_local([ZERO, *lags])
    placement = base_placement(model).then([True] * 2 * n + lag_is_local)

    def compiled(roots: list[Term], local: list[bool] | None = None) -> Code:
        return compile_routine(terms.without_delays(roots), placement, local)

    def exits(row: int) -> list[Term]:
        return model.net_rates(
            replace(f, rate=per_head(f.rate, row)) for f in flows if f.source == row
        )

    return _Compiled(
        pieces,
        lag_is_local,
        compiled([*rates, ZERO, *lags], [True] * len(rates) + lag_is_local),
        compiled(roots),
        compiled(tangents(roots, seed)),
        {row: compiled(exits(row)) for row in model.stages},
    )


def most_groups(model: Model, limits: Limits) -> int:
    """In which equilibria are sought. The search writes out every slope, for each lag and stay."""
    rows = len(stages_written_out(model).compartments)
    lags = list({t.args[1] for t in terms.in_order(f.rate for f in model.flows) if t.op == "past"})
    own = sum(base_placement(model).are_local(lags)) + len(model.stages)

    def fits(cells: int) -> bool:
        matrices = 1 + len(lags) + own * cells
        return matrices * (rows * cells) ** 2 * _BYTES_A_SLOPE <= limits.max_working_bytes

    return next(filter(fits, range(limits.max_compartments // rows, 0, -1)), 0)


def check_size(model: Model, context: Context) -> None:
    """Each distinct lag costs a matrix of slopes and a pass over the model's terms."""
    found = terms.in_order(flow.rate for flow in model.flows)
    lags, limits = len({term.args[1] for term in found if term.op == "past"}), context.limits
    fix = "Use fewer distinct lags"
    working = (lags + 1) * len(model.compartments) ** 2 * _BYTES_A_SLOPE
    check_limit(
        working, limits.max_working_bytes, "max_working_bytes", "bytes to hold", "/model", fix
    )
    check_limit(
        lags * len(found),
        limits.max_model_terms,
        "max_model_terms",
        "terms to analyse",
        "/model",
        fix,
    )


class Balance:
    """One model with one set of numbers. Each method takes one state a row."""

    def __init__(self, model: Model, inputs: Floats, initial: Floats, tables: Floats) -> None:
        self.model, self.initial, self.population = model, initial, float(inputs[-1])
        self._tables = tables
        self.size = n = len(initial)
        self.infected = np.isin(np.arange(n), in_cells(model, model.infected))
        self._code = code = _compiled(model)
        self._inputs = np.concatenate([inputs, np.where(self.infected, 0.0, initial)])
        sides = ([p.source for p in code.pieces], [p.target for p in code.pieces])
        ends = [in_cells(model, (n if end is None else end for end in side)) for side in sides]
        self._pieces, self._move_rates = len(ends[0]), np.zeros(0)
        if model.moving:
            *links, rates = moves_between_cells(model.groups, tables)
            firsts = np.array(model.moving)[:, None] * model.groups.cells
            ends = [np.append(own, firsts + cells) for own, cells in zip(ends, links, strict=True)]
            self._move_rates = np.tile(rates, len(firsts))
        self.ends = np.minimum(np.transpose(ends), n)
        """Each piece's source and target, then each move's. The world outside is row `size`."""
        self.lags = self._rates_and_lags(initial[None])[0, self._pieces :]
        """The first is 0: the present."""
        self._lag_of_weight = np.arange(len(self.lags))
        if any(code.lag_is_local):
            self.lags, self._lag_of_weight = np.unique(self.lags, return_inverse=True)

    def _evaluated(self, code: Code, count: int, states: Floats) -> Floats:
        return evaluate(code, count, states, np.tile(self._inputs, (len(states), 1)), self._tables)

    def _rates_and_lags(self, states: Floats) -> Floats:
        lags = base_placement(self.model).starts(self._code.lag_is_local)[-1]
        return self._evaluated(self._code.rates, self._pieces + lags, states)

    def rates(self, states: Floats) -> Floats:
        """By state and row of `ends`."""
        moved = states[:, self.ends[self._pieces :, 0]] * self._move_rates
        return np.hstack([self._rates_and_lags(states)[:, : self._pieces], moved])

    def exits(self, state: Floats, row: int) -> Floats:
        """What one person in that row, which has stages, adds to the rates."""
        compartment, cell = divmod(row, cells := self.model.groups.cells)
        found = self._evaluated(self._code.exits[compartment], self.size, state[None])[0]
        return np.where(np.arange(self.size) % cells == cell, found, 0.0)

    def values(self, states: Floats) -> Floats:
        """By state; GAINS, LOSSES or TRANSIT; and compartment."""
        return self._evaluated(self._code.values, 3 * self.size, states).reshape(-1, 3, self.size)

    def slopes(self, states: Floats, lag: int | None = None) -> Floats:
        """`values` differentiated by each compartment: at one of `lags`, or at all at once."""
        n, given, count = self.size, len(self._inputs), len(self._lag_of_weight)
        inputs = np.empty((len(states), n, given + n + count))
        inputs[..., :given] = self._inputs
        inputs[..., given : given + n] = np.eye(n)
        inputs[..., given + n :] = 1.0 if lag is None else self._lag_of_weight == lag
        flat = inputs.reshape(len(states) * n, -1)
        slopes = evaluate(
            self._code.slopes, 3 * n, np.repeat(states, n, axis=0), flat, self._tables
        )
        return slopes.reshape(-1, n, 3, n).transpose(0, 2, 3, 1)
