"""Loops that take a value across the cells: contact matrices, even mixing, moves and sums.

The value lies as [outer][label][inner], where `inner` takes in the lanes of a batch.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.native.host import has_wide_vectors
from lazaretto.models.language.groups import Groups

MEMORY = "%groups"
"""The argument that points to the groups' tables."""

_WIDTHS = (8, 4, 2, 1)


def widest(count: int) -> int:
    return next(width for width in _WIDTHS if width <= count)


@contextmanager
def tiles(function: Function, count: int, size: int) -> Iterator[str]:
    """Gives the start of each. The last overlaps the one before, so none is cut short."""
    with function.loop(str(math.ceil(count / size))) as index:
        start = function.value(f"mul i64 {index}, {size}")
        if count % size:
            beyond = function.value(f"icmp sgt i64 {start}, {count - size}")
            start = function.value(f"select i1 {beyond}, i64 {count - size}, i64 {start}")
        yield start


class _Matrix(NamedTuple):
    address: str
    down: int
    across: int = 1


def _product(
    function: Function, a: _Matrix, b: _Matrix, out: _Matrix, shape: tuple[int, int, int]
) -> None:
    """Each tile of the result is summed in registers."""
    rows, depth, columns = shape
    f = function.view(widest(columns))
    registers = 16 if has_wide_vectors() else 48 // max(f.width, 4)
    wide = min(columns // f.width, max(2, registers // rows), 8)
    tall = min(rows, registers // wide, 8)
    places = [(i, j * f.width) for i in range(tall) for j in range(wide)]
    # A small tile would wait on its own additions, so it is summed in several chains.
    chains = next(n for n in (4, 2, 1) if depth % n == 0 and (n == 1 or n * len(places) <= 8))
    with tiles(f, rows, tall) as row, tiles(f, columns, wide * f.width) as column:
        left, right = f.past(a.address, row, a.down), f.past(b.address, column)

        def add(k: str, sums: list[str]) -> list[str]:
            at_a, at_b = f.past(left, k, a.across), f.past(right, k, b.down)
            weights = [f.in_every_lane(f.word("double", at_a, i * a.down)) for i in range(tall)]
            values = {j: f.load(f.past(at_b, j)) for _, j in places[:wide]}
            pairs = zip(places, sums, strict=True)
            return [f.intrinsic("fmuladd", weights[i], values[j], s) for (i, j), s in pairs]

        def add_in_turn(step: str, sums: list[str]) -> list[str]:
            first, count = f.value(f"mul i64 {step}, {chains}"), len(places)
            ks = (f.value(f"add i64 {first}, {chain}") for chain in range(chains))
            return [s for at, k in enumerate(ks) for s in add(k, sums[at * count :][:count])]

        sums = f.fold(depth // chains, chains * len(places), add_in_turn)
        while len(sums) > len(places):
            half = len(sums) // 2
            sums = [f.arithmetic("+", *pair) for pair in zip(sums, sums[half:], strict=False)]
        corner = f.past(f.past(out.address, row, out.down), column)
        for (i, j), total in zip(places, sums, strict=True):
            f.store(total, f.past(corner, i * out.down + j))


class Mixer:
    """Writes the loops of one dimension."""

    def __init__(self, function: Function, groups: Groups, axis: int, lanes: int) -> None:
        self.groups, self.axis, self.labels = groups, axis, groups.shape[axis]
        self.outer = math.prod(groups.shape[:axis])
        self.inner = math.prod(groups.shape[axis + 1 :]) * lanes
        self.f = function.view(next(width for width in _WIDTHS if self.inner % width == 0))

    def contacts(self, layer: int, source: str, target: str) -> None:
        f, n, inner = self.f, self.labels, self.inner
        transposed = f.past(MEMORY, self.groups.tables.layers[layer])
        if inner == 1:
            matrices = _Matrix(source, n), _Matrix(transposed, n), _Matrix(target, n)
            _product(f, *matrices, (self.outer, n, n))
            return
        with f.loop(str(self.outer)) as block:
            x, y = (_Matrix(f.past(each, block, n * inner), inner) for each in (source, target))
            _product(f, _Matrix(transposed, 1, n), x, y, (n, n, inner))

    @contextmanager
    def _columns(self, source: str, target: str) -> Iterator[tuple[str, str]]:
        """Gives the addresses of each vector at the first label."""
        f = self.f
        with f.loop(str(self.outer)) as block, tiles(f, self.inner, f.width) as column:
            size = self.labels * self.inner
            x, y = (f.past(f.past(each, block, size), column) for each in (source, target))
            yield x, y

    def evenly(self, source: str, target: str) -> None:
        f = self.f
        shares = f.past(MEMORY, self.groups.tables.label_shares[self.axis])
        with self._columns(source, target) as (x, y):

            def add(label: str, sums: list[str]) -> list[str]:
                share = f.in_every_lane(f.word("double", shares, label))
                return [f.intrinsic("fmuladd", share, f.load(f.past(x, label, self.inner)), *sums)]

            (mean,) = f.fold(self.labels, 1, add)
            with f.loop(str(self.labels)) as label:
                f.store(mean, f.past(y, label, self.inner))

    def moves(self, source: str, target: str, arriving: bool) -> None:
        f = self.f
        with f.loop(str(self.outer * self.labels * self.inner // f.width)) as position:
            f.store(f.constant(0), target, position)
        first = f.past(MEMORY, self.groups.tables.moves[self.axis])
        with f.loop(str(self.groups.dimensions[self.axis].moves)) as position:
            start, end, rate = (f.word("double", f.past(first, position, 3), k) for k in range(3))
            start, end = (f.value(f"fptosi double {label} to i64") for label in (start, end))
            left = f.past(source, start, self.inner)
            counted = f.past(target, end if arriving else start, self.inner)
            rate = f.in_every_lane(rate)
            with self._columns(left, counted) as (x, y):
                f.store(f.intrinsic("fmuladd", rate, f.load(x), f.load(y)), y)
