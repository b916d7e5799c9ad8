"""One explicit step for all lanes: stages, error estimate and dense output.

It is the same for every model, and calls the model's rates by address. Writing the rates out at
each stage was measured: a new model took seven times as long to compile, and ran little faster.
"""

import functools

from models.engine import tableaus
from models.engine.codegen.function import Function
from models.engine.codegen.jit import Code
from models.engine.driver.layout import Step
from models.engine.structs import position_of


def block_size(width: int) -> int:
    """The kernel works on vectors: one row of all lanes or, for a single lane, four rows."""
    return 4 if width == 1 else width


@functools.cache
def step_kernel(width: int) -> Code:
    kernel = _Kernel(width)
    kernel.stages()
    kernel.estimate_error()
    kernel.dense_output()
    return kernel.compile("ptr noalias %step")


class _Kernel(Function):
    def __init__(self, lanes: int) -> None:
        super().__init__(block_size(lanes))
        self.single = lanes == 1
        self.states, self.slopes = self.field("states"), self.field("slopes")
        self.t, self.h = self.of_each_lane("t"), self.of_each_lane("h")

    def field(self, name: str, kind: str = "ptr") -> str:
        return self.word(kind, "%step", position_of(Step, name))

    def of_each_lane(self, name: str) -> str:
        if self.single:
            return self.in_every_lane(self.word("double", self.field(name), 0))
        return self.load(self.field(name))

    def part(self, base: str, block: str, length: int) -> str:
        return self.at(base, self.value(f"mul i64 {block}, {length}"))

    def stages(self) -> None:
        trial, rates, inputs = self.field("trial"), self.field("rates"), self.field("inputs")
        blocks, stride = self.field("state_blocks", "i64"), self.field("input_stride", "i64")
        for stage in range(tableaus.STAGES):
            if stage:
                with self.loop(blocks) as block:
                    self.store(self.stage_value(stage, block), trial, block)
            time = self.intrinsic("fmuladd", self.constant(tableaus.NODES[stage]), self.h, self.t)
            time = f"double {self.first(time)}" if self.single else f"{self.type} {time}"
            offset = self.value(f"mul i64 {stride}, {stage}")
            given = self.value(f"getelementptr double, ptr {inputs}, i64 {offset}")
            state, out = trial if stage else self.states, self.at(self.slopes, stage)
            self.do(f"call void {rates}({time}, ptr {state}, ptr {given}, ptr {out})")

    def stage_value(self, stage: int, block: str) -> str:
        """The newest slope comes last, so that the rest is summed while the rates compute it."""
        slope = functools.partial(self.load, self.part(self.slopes, block, tableaus.STAGES))
        *older, newest = tableaus.COUPLING[stage, :stage]
        known = self.combination(older, slope)
        known = self.intrinsic("fmuladd", self.h, known, self.load(self.states, block))
        weight = self.arithmetic("*", self.h, self.constant(newest))
        return self.intrinsic("fmuladd", weight, slope(stage - 1), known)

    def first(self, vector: str) -> str:
        return self.value(f"extractelement {self.type} {vector}, i32 0")

    def estimate_error(self) -> None:
        estimates = tableaus.ERROR_5, tableaus.ERROR_3, tableaus.ERROR_BETWEEN
        sums = [self.at(self.field("trial"), position) for position in range(len(estimates))]
        for total in sums:
            self.store(self.constant(0), total)
        carried, changes = self.field("carried"), self.field("changes")
        floors, shares = self.field("floors"), self.field("shares")
        tolerance = self.in_every_lane(self.field("tolerance", "double"))
        with self.loop(self.field("carried_count", "i64")) as position:
            block = self.word("i64", carried, position)
            slope = functools.partial(self.load, self.part(self.slopes, block, tableaus.STAGES))
            change = self.arithmetic("*", self.h, self.combination(tableaus.WEIGHTS, slope))
            self.store(change, changes, block)
            before = self.load(self.states, block)
            after = self.arithmetic("+", before, change)
            size = self.larger(self.intrinsic("fabs", before), self.intrinsic("fabs", after))
            size = self.arithmetic("*", size, self.load(shares, block))
            size = self.larger(size, self.intrinsic("fabs", change))
            scale = self.intrinsic("fmuladd", tolerance, size, self.load(floors, block))
            per_scale = self.arithmetic("/", self.h, scale)
            for total, weights in zip(sums, estimates, strict=True):
                error = self.arithmetic("*", per_scale, self.combination(weights, slope))
                self.store(self.intrinsic("fmuladd", error, error, self.load(total)), total)
        self.judge(*(self.over_rows(self.load(total)) for total in sums))

    def over_rows(self, squares: str) -> str:
        for order in ((2, 3, 0, 1), (1, 0, 3, 2)) if self.single else ():
            mask = "<4 x i32> <" + ", ".join(f"i32 {index}" for index in order) + ">"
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
