"""One explicit step for all lanes: stages, error estimate and dense output.

This kernel serves every model, and calls its rates by address.
"""

import functools
from collections.abc import Callable

from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.driver import tableaus
from lazaretto.models.engine.driver.state import Step
from lazaretto.models.engine.driver.vectors import WIDE_BLOCK
from lazaretto.models.engine.native.structs import position_of

_PLACES = {number: place for place, number in enumerate(tableaus.ALL_COEFFICIENTS) if number}


def block_size(width: int, cells: int) -> int:
    """The kernel works on vectors: one row of all lanes or, for a single lane, several rows."""
    return width if width > 1 else 4 if cells < WIDE_BLOCK else WIDE_BLOCK


@functools.cache
def step_kernel(width: int, block: int) -> Code:
    kernel = Kernel(width, block)
    kernel.calling_stages()
    return kernel.finish()


class Kernel(Function):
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
