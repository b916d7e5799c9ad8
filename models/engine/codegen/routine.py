"""Any list of terms as a compiled function `void f(t, states, inputs, out)`.

The terms must hold no `past`.
"""

from collections.abc import Iterator, Sequence

from models.engine.codegen.function import Function
from models.engine.codegen.jit import Code
from models.engine.codegen.kernel import block_size
from models.engine.tableaus import STAGES
from models.language.terms import Term


def _values(function: Function, roots: Sequence[Term]) -> Iterator[tuple[int, str]]:
    def leaf(term: Term) -> str:
        if term.op == "time":
            return "%t"
        return function.load("%states" if term.op == "state" else "%inputs", term.index)

    return enumerate(function.evaluate(roots, leaf))


def _compiled(function: Function) -> Code:
    return function.compile(f"{function.type} %t, ptr %states, ptr %inputs, ptr noalias %out")


def compile_routine(roots: Sequence[Term]) -> Code:
    function = Function(1)
    for position, value in _values(function, roots):
        function.store(value, "%out", position)
    return _compiled(function)


def compile_for_kernel(roots: Sequence[Term], width: int) -> Code:
    """Writes one stage of each block of the kernel's slopes.

    A single lane's rows are stored as whole vectors: reading one back from four separate stores
    would stall the processor.
    """
    function, rows = Function(width), block_size(width) // width
    vector, block = f"<{rows} x double>", ""
    for position, value in _values(function, roots):
        if width > 1:
            function.store(value, "%out", position * STAGES)
            continue
        place = position % rows
        block = block if place else "zeroinitializer"
        block = function.value(f"insertelement {vector} {block}, double {value}, i32 {place}")
        if place == rows - 1 or position == len(roots) - 1:
            address = function.at("%out", (position - place) * STAGES)
            function.do(f"store {vector} {block}, ptr {address}, align 8")
    return _compiled(function)
