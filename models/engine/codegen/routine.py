"""Any list of terms as a compiled function `void f(t, states, inputs, out)`.

The terms must hold no `past`.
"""

from collections.abc import Iterator, Sequence

from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.kernel import block_size
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.language.terms import Term


def _values(function: Function, roots: Sequence[Term]) -> Iterator[str]:
    def leaf(term: Term) -> str:
        if term.op == "time":
            return "%t"
        return function.load("%states" if term.op == "state" else "%inputs", term.index)

    return function.evaluate(roots, leaf)


def _compiled(function: Function) -> Code:
    return function.compile(f"{function.type} %t, ptr %states, ptr %inputs, ptr noalias %out")


def compile_routine(roots: Sequence[Term]) -> Code:
    function = Function(1)
    for position, value in enumerate(_values(function, roots)):
        function.store(value, "%out", position)
    return _compiled(function)


def compile_for_kernel(roots: Sequence[Term], width: int) -> Code:
    """Writes one stage of each block of the kernel's slopes.

    A single lane's rows are stored as whole vectors: reading one back from four separate stores
    would stall the processor.
    """
    blocks = Function(block_size(width))
    rows = blocks.scalar_view() if width == 1 else blocks
    values = _values(rows, roots)
    for position, value in enumerate(blocks.vectors(values) if width == 1 else values):
        blocks.store(value, "%out", position * STAGES)
    return _compiled(rows)
