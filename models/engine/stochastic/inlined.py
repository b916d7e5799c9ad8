"""The direct method written out for one small model, with its state in registers.

An event's time goes in waiting for the one before, so keeping that out of memory is several times
quicker. It reads random numbers from a buffer, and no branch depends on them.
"""

import functools
import itertools
import math

from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.model_code import constants_first
from lazaretto.models.engine.equations.campaigns import Campaigns
from lazaretto.models.engine.equations.right_hand_side import right_hand_side
from lazaretto.models.engine.native.structs import position_of, size_of
from lazaretto.models.engine.stochastic.channels import ends_of, transitions
from lazaretto.models.engine.stochastic.layout import ROUNDING, Burst, Watched
from lazaretto.models.engine.variants import per_variant, weight_with
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import Term

_SIGNS = (-1, -1, 1, 1, 1, 1)
_MOST_TRANSITIONS, _MOST_WATCHED, _MOST_TERMS = 40, 12, 2_000


def can_be_inlined(model: Model, campaigns: Campaigns, watched: int) -> bool:
    has_fixed_stays = any(map(math.isinf, model.stages.values()))
    is_small = 0 < len(transitions(model, campaigns)) <= _MOST_TRANSITIONS
    is_small &= watched <= _MOST_WATCHED and model.size <= _MOST_TERMS
    return is_small and not (model.groups or model.reads_time or has_fixed_stays)


@per_variant(weight_with)
def inlined_events(model: Model, campaigns: Campaigns, watched: tuple[Term, ...]) -> Code:
    """`void f(burst, states, inputs)`."""
    every, rhs = transitions(model, campaigns), right_hand_side(model, campaigns)
    changes: dict[int, list[float]] = {}
    for position, each in enumerate(every):
        for row, sign in zip(ends_of(model, rhs, each), _SIGNS, strict=True):
            if row is not None:
                changes.setdefault(row, [0.0] * len(every))[position] += sign
    return _Loop(constants_first([each.rate for each in every]), watched, changes).finish()


class _Loop(Function):
    def __init__(
        self, rates: list[Term], watched: tuple[Term, ...], changes: dict[int, list[float]]
    ) -> None:
        super().__init__(1)
        self._rates, self._watched, self._changes = rates, watched, changes
        self._carried: list[tuple[str, str, str, str]] = []
        """Each one's name, type, first value and address."""
        self._known: dict[Term, str] = {}

    def _field(self, name: str) -> str:
        return self.at("%burst", position_of(Burst, name))

    def _carry(self, address: str, kind: str = "double") -> str:
        name = f"%carried{len(self._carried)}"
        self._carried.append((name, kind, self.value(f"load {kind}, ptr {address}"), address))
        return name

    def _leaf(self, term: Term) -> str:
        base = "%states" if term.op == "state" else "%inputs"
        return self._known.get(term) or self.load(base, term.index)

    def _test(self, test: str, a: str, b: str) -> str:
        return self.value(f"fcmp {test} double {a}, {b}")

    def _all(self, truths: list[str]) -> str:
        found = "true"
        for truth in truths:
            found = self.value(f"and i1 {found}, {truth}")
        return found

    def _select(self, truth: str, then: str, otherwise: str) -> str:
        return self.value(f"select i1 {truth}, double {then}, double {otherwise}")

    def finish(self) -> Code:
        roots = [*self._rates, *self._watched]
        fixed = [term for term in terms.in_order(roots) if not term.reads]
        self._known |= zip(fixed, list(self.evaluate(fixed, self._leaf)), strict=True)
        rows = {row: self._carry(self.at("%states", row)) for row in self._changes}
        t, used = self._carry(self._field("t")), self._carry(self._field("used"), "i64")
        stop, end = self.load(self._field("stop")), self.word("i64", self._field("end"), 0)
        draws, first = (self.word("ptr", self._field(name), 0) for name in ("draws", "watched"))
        watches = []
        for position in range(len(self._watched)):
            places = (
                size_of(Watched) * position + position_of(Watched, f)
                for f in ("peak", "peak_day", "low", "high")
            )
            peak, day, low, high = (self.at(first, place) for place in places)
            watches.append((self._carry(peak), self._carry(day), self.load(low), self.load(high)))
        self._known |= {terms.state(row): name for row, name in rows.items()} | {terms.TIME: t}

        self.do("br label %before\nbefore:\nbr label %head\nhead:")
        for name, kind, start, _ in self._carried:
            self.do(f"{name} = phi {kind} [{start}, %before], [{name}.next, %event]")
        values = list(self.evaluate(roots, self._leaf, self._known))
        rates = values[: len(self._rates)]
        sums = list(itertools.accumulate(rates, functools.partial(self.arithmetic, "+")))
        may_go = [self._test("ogt", rate, self.constant(ROUNDING)) for rate in rates]
        may_go += [self._test("olt", sums[-1], self.constant(math.inf))]
        may_go += [self.value(f"icmp slt i64 {used}, {end}")]
        peaks: dict[str, str] = {}
        for value, (peak, day, low, high) in zip(values[len(rates) :], watches, strict=True):
            is_higher = self._test("ogt", value, peak)
            peaks |= {
                peak: self._select(is_higher, value, peak),
                day: self._select(is_higher, t, day),
            }
            may_go += [self._test("uge", value, low), self._test("ule", value, high)]
        pair, is_free = self.past(draws, used, 2), self._all(may_go)
        time = self.arithmetic("+", t, self.arithmetic("/", self.load(pair), sums[-1]))
        in_time = [self._test("ogt", sums[-1], self.constant(0)), self._test("olt", time, stop)]
        self.do(f"br i1 {self._all([is_free, *in_time])}, label %event, label %after\nevent:")

        following = {t: time, used: self.value(f"add i64 {used}, 1"), **peaks}
        following |= self._moved(rows, sums, self.load(pair, 1))
        for name, kind, _, _ in self._carried:
            self.do(f"{name}.next = bitcast {kind} {following[name]} to {kind}")
        self.do("br label %head\nafter:")
        for name, kind, _, address in self._carried:
            self.do(f"store {kind} {peaks.get(name, name)}, ptr {address}")
        reached = self.value(f"zext i1 {is_free} to i64")
        self.do(f"store i64 {reached}, ptr {self._field('has_reached_stop')}")
        return self.compile("ptr noalias %burst, ptr noalias %states, ptr noalias %inputs")

    def _moved(self, rows: dict[int, str], sums: list[str], share: str) -> dict[str, str]:
        """Each running sum adds or takes half a step, by its side of the draw."""
        less = self.value(f"fneg double {share}")
        gaps = (self.intrinsic("fmuladd", less, sums[-1], each) for each in sums[:-1])
        halves, found = [self.intrinsic("copysign", self.constant(0.5), gap) for gap in gaps], {}
        for row, name in rows.items():
            changes = self._changes[row]
            found[name] = self.arithmetic("+", name, self.constant((changes[0] + changes[-1]) / 2))
            for half, (own, following) in zip(halves, itertools.pairwise(changes), strict=True):
                if own != following:
                    step = self.constant(own - following)
                    found[name] = self.intrinsic("fmuladd", step, half, found[name])
        return found
