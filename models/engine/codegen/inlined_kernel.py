"""A small model's own step kernel, with its rates written out in each stage.

Called by address, they would spend their time waiting for each stage to pass through memory.
"""

import functools
import math
from collections.abc import Sequence

from lazaretto.models.engine.codegen.elementary import ELEMENTARY
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.kernel import Kernel, block_size
from lazaretto.models.engine.driver import tableaus
from lazaretto.models.engine.native.simd import WIDTH
from lazaretto.models.language import terms
from lazaretto.models.language.terms import READS_TIME, TIME, Term


def inlined_kernel(rates: Sequence[Term], width: int) -> Code:
    kernel = _Inlined(width, block_size(width, 1))
    if width == 1:
        kernel.stages_of_one_run(rates)
    else:
        kernel.stages_of_lanes(rates)
    return kernel.finish()


def _leaves(roots: Sequence[Term], op: str) -> list[Term]:
    return [term for term in terms.in_order(roots) if term.op == op]


class _Inlined(Kernel):
    def stages_of_lanes(self, rates: Sequence[Term]) -> None:
        newest: list[str] = []
        for stage in range(tableaus.STAGES):
            time, inputs = self.time_and_inputs(stage)
            leaves = {TIME: time} | {x: self.load(inputs, x.index) for x in _leaves(rates, "input")}
            for term in _leaves(rates, "state"):
                slopes = self.at(self.slopes, term.index * tableaus.STAGES)
                start, slope = (
                    self.load(self.states, term.index),
                    functools.partial(self.load, slopes),
                )
                value = self.known_part(stage, start, slope)
                if stage:
                    weight = self.last_weight(stage)
                    value = self.intrinsic("fmuladd", weight, newest[term.index], value)
                leaves[term] = value
            newest = list(self.evaluate(rates, leaves.__getitem__))
            for row, each in enumerate(newest):
                self.store(each, self.slopes, row * tableaus.STAGES + stage)

    def stages_of_one_run(self, rates: Sequence[Term]) -> None:
        """The newest slopes stay single numbers: packing and unpacking would lengthen the wait."""
        scalar, blocks = self.view(1), range(math.ceil(len(rates) / self.width))
        start, forcing = [self.load(self.states, block) for block in blocks], self.forcing(rates)
        slopes: list[list[str]] = [[] for _ in blocks]
        newest: list[str] = []
        for stage in range(tableaus.STAGES):
            time, inputs = self.time_and_inputs(stage)
            leaves = {TIME: time} | {term: values[stage] for term, values in forcing.items()}
            leaves |= {x: self.word("double", inputs, x.index) for x in _leaves(rates, "input")}
            known = [self.known_part(stage, start[b], slopes[b].__getitem__) for b in blocks]
            weight = self.element(self.last_weight(stage), 0)
            for term in _leaves(rates, "state"):
                value = self.element(known[term.index // self.width], term.index % self.width)
                if stage:
                    value = scalar.intrinsic("fmuladd", weight, newest[term.index], value)
                leaves[term] = value
            newest = list(scalar.evaluate(rates, leaves.__getitem__, forcing))
            for block, vector in enumerate(list(self.vectors(newest))):
                slopes[block].append(vector)
                self.store(vector, self.slopes, block * tableaus.STAGES + stage)

    def forcing(self, rates: Sequence[Term]) -> dict[Term, list[str]]:
        """The costly terms that read only the time, for all stages at once."""
        wide, every = self.view(WIDTH), terms.in_order(rates)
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
