"""Writes one LLVM function as text, over single numbers or vectors of lanes.

Text is several times quicker to build than llvmlite's objects. Users' names never appear in it.
"""

import itertools
import math
import struct
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

from lazaretto.models.engine.codegen.elementary import ELEMENTARY
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.language.terms import READS_PAST, READS_STATE, Term, in_order

_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_INTRINSICS = {"abs": "fabs", "min": "minimum", "max": "maximum", "^": "pow"}
_ROUNDING_BELOW_ZERO = -1e-6
_MOST_MULTIPLIED = 8


class Function:
    def __init__(self, width: int) -> None:
        self.width = width
        self.type = "double" if width == 1 else f"<{width} x double>"
        self._truth = "i1" if width == 1 else f"<{width} x i1>"
        self._lines: list[str] = []
        self._declarations: dict[str, None] = {}

    def compile(self, arguments: str, memory: int = 0) -> Code:
        head = f"define void @main({arguments}) nounwind {{"
        return Code("\n".join([*self._declarations, head, *self._lines, "ret void", "}"]), memory)

    def view(self, width: int) -> "Function":
        """Writes into the same function, on vectors of another width."""
        view = Function(width)
        view._lines, view._declarations = self._lines, self._declarations
        return view

    def element(self, vector: str, place: int) -> str:
        return self.value(f"extractelement {self.type} {vector}, i32 {place}")

    def vectors(self, numbers: Iterable[str]) -> Iterator[str]:
        """Packs single numbers, and fills the last vector up with zeros."""
        numbers = iter(numbers)
        while some := list(itertools.islice(numbers, self.width)):
            vector = "zeroinitializer"
            for place, number in enumerate(some):
                vector = self.value(
                    f"insertelement {self.type} {vector}, double {number}, i32 {place}"
                )
            yield vector

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def constant(self, number: float) -> str:
        bits = "0x" + struct.pack(">d", number).hex()
        return bits if self.width == 1 else f"splat (double {bits})"

    def at(self, base: str, index: int | str) -> str:
        return self.value(f"getelementptr {self.type}, ptr {base}, i64 {index}") if index else base

    def past(self, base: str, count: int | str, stride: int = 1) -> str:
        """The address `count` times `stride` doubles on."""
        return self.value(f"getelementptr [{stride} x double], ptr {base}, i64 {count}")

    def load(self, base: str, index: int | str = 0) -> str:
        return self.value(f"load {self.type}, ptr {self.at(base, index)}, align 8")

    def store(self, value: str, base: str, index: int | str = 0) -> None:
        self.do(f"store {self.type} {value}, ptr {self.at(base, index)}, align 8")

    def word(self, kind: str, base: str, index: int | str) -> str:
        """Loads an eight-byte value that is the same for all lanes."""
        address = self.value(f"getelementptr i64, ptr {base}, i64 {index}")
        return self.value(f"load {kind}, ptr {address}")

    def in_every_lane(self, number: str) -> str:
        if self.width == 1:
            return number
        first = self.value(f"insertelement {self.type} poison, double {number}, i32 0")
        mask = f"<{self.width} x i32> zeroinitializer"
        return self.value(f"shufflevector {self.type} {first}, {self.type} poison, {mask}")

    def arithmetic(self, op: str, a: str, b: str) -> str:
        return self.value(f"{_INSTRUCTIONS[op]} {self.type} {a}, {b}")

    def intrinsic(self, name: str, *args: str) -> str:
        full = f"@llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}f64"
        self._declarations[f"declare {self.type} {full}({', '.join([self.type] * len(args))})"] = (
            None
        )
        return self.value(f"call {self.type} {full}({', '.join(f'{self.type} {a}' for a in args)})")

    def choose(self, test: str, a: str, b: str, then: str, otherwise: str) -> str:
        truth = self.value(f"fcmp {test} {self.type} {a}, {b}")
        return self.value(
            f"select {self._truth} {truth}, {self.type} {then}, {self.type} {otherwise}"
        )

    def larger(self, a: str, b: str) -> str:
        return self.choose("ogt", a, b, a, b)

    def combination(self, weights: Iterable[float], term: Callable[[int], str]) -> str:
        """The sum of weights[j] term(j), without the zeros."""
        total = None
        for position, weight in enumerate(weights):
            if weight:
                factors = self.constant(weight), term(position)
                total = (
                    self.intrinsic("fmuladd", *factors, total)
                    if total
                    else self.arithmetic("*", *factors)
                )
        return total or self.constant(0)

    @contextmanager
    def loop(self, count: str) -> Iterator[str]:
        label = f"loop{len(self._lines)}"
        self.do(f"br label %{label}.before\n{label}.before:\nbr label %{label}\n{label}:")
        index = self.value(f"phi i64 [0, %{label}.before], [%{label}.next, %{label}.again]")
        more = self.value(f"icmp slt i64 {index}, {count}")
        self.do(f"br i1 {more}, label %{label}.body, label %{label}.after\n{label}.body:")
        yield index
        self.do(f"br label %{label}.again\n{label}.again:\n%{label}.next = add i64 {index}, 1")
        self.do(f"br label %{label}\n{label}.after:")

    def fold(
        self, count: int | str, sums: int, add: Callable[[str, list[str]], list[str]]
    ) -> list[str]:
        """A loop that keeps some sums in registers. `add` gives their next values."""
        label = f"fold{len(self._lines)}"
        self.do(f"br label %{label}.before\n{label}.before:\nbr label %{label}\n{label}:")
        index = self.value(f"phi i64 [0, %{label}.before], [%{label}.next, %{label}]")
        names, start = [f"%{label}.sum{at}" for at in range(sums)], self.constant(0)
        phi = f"phi {self.type} [{start}, %{label}.before]"
        so_far = [self.value(f"{phi}, [{name}, %{label}]") for name in names]
        for name, value in zip(names, add(index, so_far), strict=True):
            self.do(f"{name} = bitcast {self.type} {value} to {self.type}")
        self.do(f"%{label}.next = add i64 {index}, 1")
        more = self.value(f"icmp slt i64 %{label}.next, {count}")
        self.do(f"br i1 {more}, label %{label}, label %{label}.after\n{label}.after:")
        return names

    def evaluate(
        self, roots: Sequence[Term], leaf: Callable[[Term], str], known: Container[Term] = ()
    ) -> Iterator[str]:
        """Yields each root's value as soon as it is known, so that it can be stored at once."""
        values: dict[Term, str] = {}
        pending = iter(in_order(roots, known))
        for root in roots:
            while root not in values:
                term = next(pending)
                if term.op == "number":
                    values[term] = self.constant(term.value)
                elif term.args and term not in known:
                    values[term] = self._applied(term, [values[arg] for arg in term.args])
                else:
                    values[term] = leaf(term)
            yield values[root]

    def _applied(self, term: Term, args: list[str]) -> str:
        op = term.op
        if op in _INSTRUCTIONS:
            return self.arithmetic(op, *args)
        if op == "neg":
            return self.value(f"fneg {self.type} {args[0]}")
        if op in ("<", "<="):
            holds = self.choose("olt" if op == "<" else "ole", *args, *map(self.constant, (1, 0)))
            return self.choose("uno", args[0], args[1], self.constant(math.nan), holds)
        if op == "if_less":
            return self.choose("olt", *args)
        if op == "if_zero":
            # A condition that has no value must not pass for a true one.
            otherwise = self.choose("uno", args[0], args[0], args[0], args[2])
            return self.choose("oeq", args[0], self.constant(0), args[1], otherwise)
        if op == "^" and term.args[1].op == "number":
            exponent = term.args[1].value
            if exponent in range(1, _MOST_MULTIPLIED + 1):
                power = args[0]
                for _ in range(int(exponent) - 1):
                    power = self.arithmetic("*", power, args[0])
                return power
        if op in ("sqrt", "^") and term.args[0].reads & (READS_STATE | READS_PAST):
            zero = self.constant(0)
            slight = self.constant(_ROUNDING_BELOW_ZERO)
            args[0] = self.choose("ogt", args[0], slight, self.larger(args[0], zero), args[0])
        if op in ELEMENTARY and self.width > 1:
            return ELEMENTARY[op](self, args[0])
        return self.intrinsic(_INTRINSICS.get(op, op), *args)
