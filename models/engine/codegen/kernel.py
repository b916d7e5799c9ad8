"""One explicit step for all lanes: stages, error estimate and dense output.

One kernel serves every model, and calls its rates by address. A small model gets its own, with the
rates written out: its time would go in waiting for each stage to pass through memory.
"""

import functools
import math
from collections.abc import Callable, Sequence

from lazaretto.models.engine.codegen.elementary import ELEMENTARY
from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.driver import tableaus
from lazaretto.models.engine.driver.state import Step
from lazaretto.models.engine.driver.vectors import WIDE_BLOCK
from lazaretto.models.engine.native.structs import position_of
from lazaretto.models.language import terms
from lazaretto.models.language.terms import READS_TIME, TIME, Term

_PLACES = {number: place for place, number in enumerate(tableaus.ALL_COEFFICIENTS) if number}


def block_size(width: int, cells: int) -> int:
    """The kernel works on vectors: one row of all lanes or, for a single lane, several rows."""
    return width if width > 1 else 4 if cells < WIDE_BLOCK else WIDE_BLOCK


@functools.cache
def step_kernel(width: int, block: int) -> Code:
    kernel = _Kernel(width, block)
    kernel.calling_stages()
    return kernel.finish()


def inlined_kernel(rates: Sequence[Term], width: int) -> Code:
    kernel = _Kernel(width, block_size(width, 1))
    if width == 1:
        kernel.stages_of_one_run(rates)
    else:
        kernel.stages_of_lanes(rates)
    return kernel.finish()


def _leaves(roots: Sequence[Term], op: str) -> list[Term]:
    return [term for term in terms.in_order(roots) if term.op == op]


class _Kernel(Function):
    def __init__(self, lanes: int, block: int) -> None:
        super().__init__(block)
        self.single = lanes == 1
        self.coefficients = self.field("coefficients")
        self.states, self.slopes = self.field("states"), self.field("slopes")
        self.t, self.h = self.of_each_lane("t"), self.of_each_lane("h")
        self.inputs, self.input_stride = self.field("inputs"), self.field("input_stride", "i64")

    def constant(self, number: float) -> str:
        """LLVM's own constants each take an instruction for their address, a fifth of a step's."""
        if number not in _PLACES:
            return super().constant(number)
        return self.in_every_lane(self.word("double", self.coefficients, _PLACES[number]))

    def field(self, name: str, kind: str = "ptr") -> str:
        return self.word(kind, "%step", position_of(Step, name))

    def of_each_lane(self, name: str) -> str:
        if self.single:
            return self.in_every_lane(self.word("double", self.field(name), 0))
        return self.load(self.field(name))

    def part(self, base: str, block: str, length: int) -> str:
        return self.at(base, self.value(f"mul i64 {block}, {length}"))

    def finish(self) -> Code:
        self.estimate_error()
        self.dense_output()
        return self.compile("ptr noalias %step")

    def time_and_inputs(self, stage: int) -> tuple[str, str]:
        time = self.intrinsic("fmuladd", self.constant(tableaus.NODES[stage]), self.h, self.t)
        offset = self.value(f"mul i64 {self.input_stride}, {stage}")
        inputs = self.value(f"getelementptr double, ptr {self.inputs}, i64 {offset}")
        return self.element(time, 0) if self.single else time, inputs

    def calling_stages(self) -> None:
        trial, rates, groups = self.field("trial"), self.field("rates"), self.field("groups")
        blocks, kind = self.field("state_blocks", "i64"), "double" if self.single else self.type
        for stage in range(tableaus.STAGES):
            if stage:
                with self.loop(blocks) as block:
                    slope = functools.partial(
                        self.load, self.part(self.slopes, block, tableaus.STAGES)
                    )
                    known = self.known_part(stage, self.load(self.states, block), slope)
                    value = self.intrinsic(
                        "fmuladd", self.last_weight(stage), slope(stage - 1), known
                    )
                    self.store(value, trial, block)
            time, inputs = self.time_and_inputs(stage)
            state, out = trial if stage else self.states, self.at(self.slopes, stage)
            addresses = ", ".join(f"ptr {each}" for each in (state, inputs, out, groups))
            self.do(f"call void {rates}({kind} {time}, {addresses})")

    def stages_of_lanes(self, rates: Sequence[Term]) -> None:
        newest: list[str] = []
        for stage in range(tableaus.STAGES):
            time, inputs = self.time_and_inputs(stage)
            leaves = {TIME: time}
            for term in _leaves(rates, "input"):
                leaves[term] = self.load(inputs, term.index)
            for term in _leaves(rates, "state"):
                leaves[term] = self.load(self.states, term.index)
                if stage:
                    slopes = self.at(self.slopes, term.index * tableaus.STAGES)
                    known = self.known_part(
                        stage, leaves[term], functools.partial(self.load, slopes)
                    )
                    leaves[term] = self.intrinsic(
                        "fmuladd", self.last_weight(stage), newest[term.index], known
                    )
            newest = list(self.evaluate(rates, leaves.__getitem__))
            for row, slope in enumerate(newest):
                self.store(slope, self.slopes, row * tableaus.STAGES + stage)

    def stages_of_one_run(self, rates: Sequence[Term]) -> None:
        """The newest slopes stay single numbers: packing and unpacking would double the wait."""
        scalar, blocks = self.view(1), range(math.ceil(len(rates) / self.width))
        start, forcing = [self.load(self.states, block) for block in blocks], self.forcing(rates)
        slopes: list[list[str]] = [[] for _ in blocks]
        newest: list[str] = []
        for stage in range(tableaus.STAGES):
            time, inputs = self.time_and_inputs(stage)
            leaves = {TIME: time} | {term: values[stage] for term, values in forcing.items()}
            for term in _leaves(rates, "input"):
                leaves[term] = self.word("double", inputs, term.index)
            known = [self.known_part(stage, start[b], slopes[b].__getitem__) for b in blocks]
            weight = self.element(self.last_weight(stage), 0)
            for term in _leaves(rates, "state"):
                value = self.element(known[term.index // self.width], term.index % self.width)
                leaves[term] = (
                    scalar.intrinsic("fmuladd", weight, newest[term.index], value)
                    if stage
                    else value
                )
            newest = list(scalar.evaluate(rates, leaves.__getitem__, forcing))
            for block, vector in enumerate(list(self.vectors(newest))):
                slopes[block].append(vector)
                self.store(vector, self.slopes, block * tableaus.STAGES + stage)

    def forcing(self, rates: Sequence[Term]) -> dict[Term, list[str]]:
        """The costly terms that read only the time, for all stages at once."""
        wide, every = self.view(WIDE_BLOCK), terms.in_order(rates)
        costly = [term for term in every if term.op in ELEMENTARY and term.reads == READS_TIME]
        found: dict[Term, list[str]] = {term: [] for term in costly}
        for first in range(0, tableaus.STAGES if costly else 0, wide.width):
            stages = range(first, first + wide.width)
            times, inputs = zip(*map(self.time_and_inputs, stages), strict=True)
            leaves = {TIME: next(wide.vectors(times))}
            for term in _leaves(costly, "input"):
                leaves[term] = next(
                    wide.vectors(self.word("double", x, term.index) for x in inputs)
                )
            for term, vector in zip(costly, wide.evaluate(costly, leaves.__getitem__), strict=True):
                found[term] += [wide.element(vector, place) for place in range(wide.width)]
        return found

    def known_part(self, stage: int, start: str, slope: Callable[[int], str]) -> str:
        """A stage's value without the newest slope, summed while the rates compute that."""
        if stage > 2:
            older = self.combination(tableaus.COUPLING[stage, : stage - 2], slope)
            start = self.intrinsic("fmuladd", self.h, older, start)
        if stage > 1 and (weight := tableaus.COUPLING[stage, stage - 2]):
            weighed = self.arithmetic("*", self.h, self.constant(weight))
            start = self.intrinsic("fmuladd", weighed, slope(stage - 2), start)
        return start

    def last_weight(self, stage: int) -> str:
        return self.arithmetic("*", self.h, self.constant(tableaus.COUPLING[stage, stage - 1]))

    def estimate_error(self) -> None:
        estimates = tableaus.ERROR_5, tableaus.ERROR_3, tableaus.ERROR_BETWEEN
        carried, changes = self.field("carried"), self.field("changes")
        atol, shares = self.field("atol"), self.field("shares")
        tolerance = self.in_every_lane(self.field("tolerance", "double"))

        def add_block(position: str, sums: list[str]) -> list[str]:
            block = self.word("i64", carried, position)
            slope = functools.partial(self.load, self.part(self.slopes, block, tableaus.STAGES))
            change = self.arithmetic("*", self.h, self.combination(tableaus.WEIGHTS, slope))
            self.store(change, changes, block)
            before = self.load(self.states, block)
            after = self.arithmetic("+", before, change)
            size = self.larger(self.intrinsic("fabs", before), self.intrinsic("fabs", after))
            size = self.arithmetic("*", size, self.load(shares, block))
            size = self.larger(size, self.intrinsic("fabs", change))
            scale = self.intrinsic("fmuladd", tolerance, size, self.load(atol, block))
            per_scale = self.arithmetic("/", self.h, scale)
            errors = (
                self.arithmetic("*", per_scale, self.combination(w, slope)) for w in estimates
            )
            return [self.intrinsic("fmuladd", e, e, x) for e, x in zip(errors, sums, strict=True)]

        sums = self.fold(self.field("carried_count", "i64"), len(estimates), add_block)
        self.judge(*map(self.over_rows, sums))

    def over_rows(self, squares: str) -> str:
        for apart in (half for half in (4, 2, 1) if self.single and half < self.width):
            order = ", ".join(f"i32 {index ^ apart}" for index in range(self.width))
            mask = f"<{self.width} x i32> <{order}>"
            other = self.value(f"shufflevector {self.type} {squares}, {self.type} poison, {mask}")
            squares = self.arithmetic("+", squares, other)
        return squares

    def judge(self, fifth: str, third: str, between: str) -> None:
        """All are squared. The first two make Hairer's blend, and 1e-100 keeps 0/0 away."""
        blend = self.intrinsic("fmuladd", self.constant(0.01), third, fifth)
        blend = self.arithmetic("+", blend, self.constant(1e-100))
        error = self.intrinsic("fmuladd", fifth, self.arithmetic("/", fifth, blend), between)
        overflow = self.arithmetic("-", blend, blend)
        error = self.arithmetic("+", error, overflow)
        self.store(error, self.field("error"))
        self.store(self.rough_inverse_root(error), self.field("growth"))

    def rough_inverse_root(self, error: str) -> str:
        """error^(-1/16) to 4%, from the bits of the float, which are nearly its logarithm."""
        whole = f"<{self.width} x i64>"
        bits = self.value(f"bitcast {self.type} {self.intrinsic('fabs', error)} to {whole}")
        shifted = self.value(f"lshr {whole} {bits}, splat (i64 4)")
        offset = int(17 / 16 * (1023 - 0.035) * 2**52)
        bits = self.value(f"sub {whole} splat (i64 {offset}), {shifted}")
        return self.value(f"bitcast {whole} {bits} to {self.type}")

    def dense_output(self) -> None:
        dense, curves = self.field("dense"), self.field("curves")
        with self.loop(self.field("dense_count", "i64")) as position:
            block = self.word("i64", dense, position)
            curve = self.part(curves, block, tableaus.COEFFICIENTS)
            slopes = self.part(self.slopes, block, tableaus.STAGES)
            first = self.load(slopes)
            self.store(self.load(self.states, block), curve)
            self.store(self.arithmetic("*", self.h, first), curve, 1)

            # The weights are large and sum to 0, so differences lose far less to rounding.
            @functools.cache
            def difference(stage: int) -> str:
                return self.arithmetic("-", self.load(slopes, stage), first)

            for power in range(2, tableaus.COEFFICIENTS):
                slope = self.combination([0, *tableaus.DENSE[power, 1:]], difference)
                self.store(self.arithmetic("*", self.h, slope), curve, power)
