"""One explicit step for all lanes: stages, error estimate and dense output."""

import functools
from collections.abc import Sequence

from models.engine import tableaus
from models.engine.codegen.function import Function
from models.engine.codegen.jit import Code
from models.engine.driver.layout import Step
from models.engine.structs import position_of
from models.language.terms import Term


def inlined_kernel(rates: Sequence[Term], compartments: int, width: int) -> Code:
    """For a small model: its rates are written out at every stage, and stay in registers."""
    kernel = _Kernel(width, len(rates))
    kernel.inlined_stages(rates, compartments)
    return kernel.finish()


@functools.cache
def calling_kernel(width: int) -> Code:
    """For any model: it loops over the compartments, and calls `Step.rates`."""
    kernel = _Kernel(width, None)
    kernel.calling_stages()
    return kernel.finish()


class _Kernel(Function):
    def __init__(self, width: int, size: int | None) -> None:
        super().__init__(width)
        self.size = size or self.field("size", "i64")
        self.states = self.field("states")
        self.slopes = self.field("slopes")
        self.t = self.load(self.field("t"))
        self.h = self.load(self.field("h"))
        self.inputs = self.field("inputs")
        self.input_stride = self.field("input_stride", "i64")

    def field(self, name: str, kind: str = "ptr") -> str:
        return self.word(kind, "%step", position_of(Step, name))

    def slopes_at(self, stage: int, row: int | str = 0) -> str:
        return self.at(self.at(self.slopes, row), self.value(f"mul i64 {self.size}, {stage}"))

    def slope(self, row: str, stage: int) -> str:
        return self.load(self.slopes_at(stage, row))

    def time_and_inputs(self, stage: int) -> tuple[str, str]:
        time = self.intrinsic("fmuladd", self.constant(tableaus.NODES[stage]), self.h, self.t)
        return time, self.at(self.inputs, self.value(f"mul i64 {self.input_stride}, {stage}"))

    def inlined_stages(self, rates: Sequence[Term], compartments: int) -> None:
        slopes: list[list[str]] = [[] for _ in rates]
        start = [self.load(self.states, row) for row in range(compartments)]
        for stage in range(tableaus.STAGES):
            leaf = functools.partial(self.leaf, stage, *self.time_and_inputs(stage), start, slopes)
            values = list(self.evaluate(rates, leaf))
            stored = self.slopes_at(stage)
            for row, value in enumerate(values):
                slopes[row].append(value)
                self.store(value, stored, row)

    def leaf(
        self,
        stage: int,
        time: str,
        inputs: str,
        start: list[str],
        slopes: list[list[str]],
        term: Term,
    ) -> str:
        if term.op != "state":
            return time if term.op == "time" else self.load(inputs, term.index)
        slope = self.combination(tableaus.COUPLING[stage], slopes[term.index].__getitem__)
        return self.intrinsic("fmuladd", self.h, slope, start[term.index])

    def calling_stages(self) -> None:
        trial, rates = self.field("trial"), self.field("rates")
        compartments = self.field("compartments", "i64")
        for stage in range(tableaus.STAGES):
            with self.loop(compartments) as row:
                slope = self.combination(
                    tableaus.COUPLING[stage], functools.partial(self.slope, row)
                )
                value = self.intrinsic("fmuladd", self.h, slope, self.load(self.states, row))
                self.store(value, trial, row)
            time, inputs = self.time_and_inputs(stage)
            out = self.slopes_at(stage)
            self.do(f"call void {rates}({self.type} {time}, ptr {trial}, ptr {inputs}, ptr {out})")

    def finish(self) -> Code:
        self.estimate_error()
        self.dense_output()
        return self.compile("ptr noalias %step")

    def estimate_error(self) -> None:
        estimates = tableaus.ERROR_5, tableaus.ERROR_3, tableaus.ERROR_BETWEEN
        sums = [self.at(self.field("trial"), position) for position in range(len(estimates))]
        for total in sums:
            self.store(self.constant(0), total)
        carried, changes = self.field("carried"), self.field("changes")
        floors, shares = self.field("floors"), self.field("shares")
        tolerance = self.in_every_lane(self.field("tolerance", "double"))
        with self.loop(self.field("carried_count", "i64")) as position:
            row = self.word("i64", carried, position)
            slope = functools.cache(functools.partial(self.slope, row))
            change = self.arithmetic("*", self.h, self.combination(tableaus.WEIGHTS, slope))
            self.store(change, changes, row)
            before = self.load(self.states, row)
            after = self.arithmetic("+", before, change)
            size = self.larger(self.intrinsic("fabs", before), self.intrinsic("fabs", after))
            size = self.arithmetic("*", size, self.in_every_lane(self.word("double", shares, row)))
            size = self.larger(size, self.intrinsic("fabs", change))
            scale = self.intrinsic("fmuladd", tolerance, size, self.load(floors, row))
            per_scale = self.arithmetic("/", self.h, scale)
            for total, weights in zip(sums, estimates, strict=True):
                error = self.arithmetic("*", per_scale, self.combination(weights, slope))
                self.store(self.intrinsic("fmuladd", error, error, self.load(total)), total)
        self.judge(*map(self.load, sums))

    def judge(self, fifth: str, third: str, between: str) -> None:
        """All are squared. The first two make Hairer's blend, and 1e-100 keeps 0/0 away."""
        blend = self.intrinsic("fmuladd", self.constant(0.01), third, fifth)
        blend = self.arithmetic("+", blend, self.constant(1e-100))
        error = self.intrinsic("fmuladd", fifth, self.arithmetic("/", fifth, blend), between)
        overflow = self.arithmetic("-", blend, blend)
        root = error = self.arithmetic("+", error, overflow)
        self.store(error, self.field("error"))
        for _ in range(4):
            root = self.intrinsic("sqrt", root)
        self.store(self.arithmetic("/", self.constant(1), root), self.field("growth"))

    def dense_output(self) -> None:
        dense, curves = self.field("dense"), self.field("curves")
        with self.loop(self.field("dense_count", "i64")) as position:
            row = self.word("i64", dense, position)
            curve = self.at(curves, self.value(f"mul i64 {row}, {tableaus.COEFFICIENTS}"))
            first = self.slope(row, 0)
            self.store(self.load(self.states, row), curve)
            self.store(self.arithmetic("*", self.h, first), curve, 1)

            # The weights are large and sum to 0, so differences lose far less to rounding.
            @functools.cache
            def difference(stage: int) -> str:
                return self.arithmetic("-", self.slope(row, stage), first)

            for power in range(2, tableaus.COEFFICIENTS):
                slope = self.combination([0, *tableaus.DENSE[power, 1:]], difference)
                self.store(self.arithmetic("*", self.h, slope), curve, power)
