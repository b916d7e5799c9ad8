"""Any list of terms as a compiled function."""

from collections.abc import Sequence

from models.engine.codegen.function import Function
from models.engine.codegen.jit import Code
from models.language.terms import Term


def compile_routine(roots: Sequence[Term], width: int = 1) -> Code:
    """Gives `void f(t, states, inputs, out)`. The roots must hold no `past` term."""
    function = Function(width)

    def leaf(term: Term) -> str:
        if term.op == "time":
            return "%t"
        return function.load("%states" if term.op == "state" else "%inputs", term.index)

    for position, value in enumerate(function.evaluate(roots, leaf)):
        function.store(value, "%out", position)
    return function.compile(f"{function.type} %t, ptr %states, ptr %inputs, ptr noalias %out")
